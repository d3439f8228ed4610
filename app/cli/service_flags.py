"""What the commands that work on a service's own data share."""

from pathlib import Path
from typing import Annotated

import typer

DataDir = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The service's folder. Default: LOTSIM_DATA_DIR, or ./lotsim-data."
    ),
]
