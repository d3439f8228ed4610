"""A result as a few lines for the terminal."""

import typer

from lotsim import Result


def print_result(result: Result) -> None:
    rows = {
        "Lesion volume": (
            f"{result.lesion_volume_ml:.2f} mL in {result.lesion_count} "
            f"lesion{'' if result.lesion_count == 1 else 's'}, "
            f"{result.lesion_percent_of_icv:.2f} % of intracranial volume"
        ),
        **{
            f"  {name}": f"{burden.volume_ml:.2f} mL ({burden.count})"
            for name, burden in (*result.regions.items(), *result.sides.items())
        },
        "Fazekas estimate": _fazekas(result),
    }
    for name, value in rows.items():
        typer.echo(f"{name:<19}{value}")
    for warning in result.warnings:
        typer.secho(f"Warning ({warning.code}): {warning.message}", fg="yellow")


def _fazekas(result: Result) -> str:
    if not (grades := result.fazekas_estimate):
        return "none; see the warning"
    return f"{grades.overall} (periventricular {grades.periventricular}, deep {grades.deep})"
