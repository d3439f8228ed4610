"""`lotsim batch`: many scans, with no service."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.flags import flags_from
from lotsim.options import Options


@flags_from(Options)
def batch(
    source: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A folder of scans, or a CSV list of them.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="Folder for volumes.csv and each scan's results. With NAME.csv, the table is "
            "written there and the results in NAME-results.",
        ),
    ],
    model: Annotated[Path | None, typer.Option(help="A file from `lotsim train`.")] = None,
    encoding: Annotated[
        str | None, typer.Option(help="Encoding of a list that is not Unicode, such as cp1252.")
    ] = None,
    **options: Any,
) -> None:
    """Segment many scans into one table of volumes. Run it again to resume.

    Exits with 1 if any scan got no volume; the table says why.
    """
    from rich.console import Console
    from rich.progress import track

    from lotsim import InvalidOptionError
    from lotsim.batch.running import Outcome, run_case
    from lotsim.batch.sources import find_scans
    from lotsim.batch.table import COLUMNS, write_volumes
    from lotsim.staging import require_own_table

    table, folder = output / "volumes.csv", output
    if output.suffix.lower() == ".csv":
        table, folder = output, output.with_name(f"{output.stem}-results")
    if source.resolve() in (table.resolve(), folder.resolve()):
        raise InvalidOptionError("invalid_option", "output: it must not be the input itself.")
    require_own_table(table, COLUMNS[:3])
    cases = find_scans(source, skip=folder, encoding=encoding)
    folder.mkdir(parents=True, exist_ok=True)
    outcomes = [Outcome(case.name) for case in cases]
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    try:
        for place, case in enumerate(track(cases, "Segmenting", console=console)):
            outcomes[place] = outcome = run_case(case, folder, Options(**options), model)
            if outcome.error:
                console.print(f"{case.name}: {outcome.error.message}")
    finally:
        write_volumes(table, outcomes)
    failed = sum(outcome.error is not None for outcome in outcomes)
    warned = sum(bool(outcome.result and outcome.result.warnings) for outcome in outcomes)
    resumed = sum(outcome.resumed for outcome in outcomes)
    typer.echo(
        f"{len(cases) - failed} of {len(cases)} scans have a volume ({warned} with warnings, "
        f"{resumed} from an earlier run). See {table}"
    )
    if failed:
        raise typer.Exit(1)
