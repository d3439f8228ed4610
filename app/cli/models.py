"""`lotsim models`: the models of a service on this machine."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.service_flags import DataDir, checked_name, open_service

models = typer.Typer(help="Inspect model files, and install them for jobs.", no_args_is_help=True)

File = Annotated[Path, typer.Argument(help="A file from `lotsim train`.")]
Name = Annotated[str, typer.Argument(help="What jobs give as their model.")]
Project = Annotated[str, typer.Option(help="Only this project's jobs can use the model.")]

_ACTOR = "lotsim models"


@models.command()
def show(file: File) -> None:
    """Check a model file, and print what it is and what it was trained on."""
    from lotsim.methods.model_file import read_model

    typer.echo(read_model(file).card.model_dump_json(indent=2))


@models.command()
def install(name: Name, file: File, project: Project = "default", data_dir: DataDir = None) -> None:
    """Copy a model file into the service, with effect at once."""
    import shutil

    from app.audit.trail import Actor
    from app.methods import registry

    actor, name = Actor(checked_name("project", project), _ACTOR), checked_name("name", name)
    with open_service(data_dir) as service, service.scratch() as folder:
        model = registry.install(service, actor, name, shutil.copyfile(file, folder / "model"))
    typer.echo(f"Installed. Jobs choose it with --method {model.card['method']} --model {name}.")


@models.command("list")
def list_models(data_dir: DataDir = None) -> None:
    """List the models of every project."""
    from rich.console import Console
    from rich.table import Table
    from sqlalchemy import select

    from app.methods.models import InstalledModel
    from lotsim.methods.model_card import ModelCard

    table = Table("project", "name", "method", "needs", "LOCATE", "scans", "installed", box=None)
    query = select(InstalledModel).order_by(InstalledModel.project, InstalledModel.name)
    with open_service(data_dir) as service, service.database.read() as session:
        for model in session.scalars(query):
            card = ModelCard.model_validate(model.card)
            needs, locate = "+".join(("flair", *card.inputs)), "yes" if card.has_locate else "no"
            scans, day = str(card.trained_on.scans), f"{model.installed_at:%Y-%m-%d}"
            table.add_row(model.project, model.name, card.method, needs, locate, scans, day)
    Console(markup=False, emoji=False).print(table)


@models.command()
def remove(name: Name, project: Project = "default", data_dir: DataDir = None) -> None:
    """Remove a model that no queued or running job needs."""
    from app.audit.trail import Actor
    from app.methods import registry

    actor, name = Actor(checked_name("project", project), _ACTOR), checked_name("name", name)
    with open_service(data_dir) as service:
        registry.remove(service, actor, name)
    typer.echo(f"The model {name} is removed.")
