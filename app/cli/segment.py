"""`lotsim segment`: one scan, with no service."""

from pathlib import Path
from typing import Annotated, Any

import typer

import lotsim
from app.cli.flags import flags_from
from app.cli.steps import shown_steps
from app.cli.summary import print_result
from lotsim.options import Companions, Options


@flags_from(Options, Companions)
def segment(
    source: Annotated[
        Path,
        typer.Argument(metavar="INPUT", help="A NIfTI file, a DICOM file or folder, or a zip."),
    ],
    output_dir: Annotated[Path, typer.Option("--output", "-o", help="Folder for the results.")],
    model: Annotated[Path | None, typer.Option(help="A file from `lotsim train`.")] = None,
    **options: Any,
) -> None:
    """Find and measure the white-matter lesions of one FLAIR scan."""
    with shown_steps() as progress:
        result = lotsim.segment(source, output_dir, model=model, progress=progress, **options)
    print_result(result)
    typer.echo(f"Check the overlay in {output_dir / 'overlay.png'}; all results are beside it.")
