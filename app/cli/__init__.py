"""The `lotsim` command. Each module imports heavy things inside its command, to keep help quick."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from lotsim import LotsimError, __version__

COMMANDS = (
    "segment",
    "batch",
    "compare",
    "convert",
    "evaluate",
    "train",
    "serve",
    "submit",
    "demo",
    "listen",
    "worker",
    "keys",
    "models",
    "migrate",
    "doctor",
)
"""Modules of this package. Each holds a function, or a `typer.Typer`, named as the module is."""


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"lotsim {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """White-matter lesion volumes from a raw brain FLAIR MRI. Research software."""


def build() -> typer.Typer:
    program = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    for name in COMMANDS:
        command = getattr(import_module(f"{__name__}.{name}"), name)
        if isinstance(command, typer.Typer):
            program.add_typer(command, name=name)
        else:
            program.command(name)(command)
    return program


def main() -> None:
    try:
        build()(prog_name="lotsim")
    except LotsimError as error:
        _refuse(error.message)
    except OSError as error:
        cause = error.strerror or str(error)
        _refuse(f"{error.filename}: {cause}." if error.filename else f"{cause}.")


def _refuse(message: str) -> None:
    typer.echo(f"lotsim: {message}", err=True)
    sys.exit(2)
