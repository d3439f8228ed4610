from typing import Annotated

import typer

from app.cli.service_flags import DataDir, checked_name, open_service
from lotsim import InvalidOptionError

keys = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)

_ACTOR = "lotsim keys"


@keys.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will hold the key.")],
    scope: Annotated[
        list[str] | None,
        typer.Option(help="submit, read or admin; may be repeated. Default: submit and read."),
    ] = None,
    project: Annotated[str, typer.Option(help="A project sees only its own jobs.")] = "default",
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it. It cannot be shown again."""
    from app.audit.trail import Actor
    from app.keys.issuing import KeyRequest, issue_key

    actor = Actor(checked_name("project", project), _ACTOR)
    scopes = {"scopes": ",".join(scope).split(",")} if scope else {}
    request = KeyRequest.parse({"name": name, **scopes})
    with open_service(data_dir) as service, service.database.write() as session:
        key, secret = issue_key(session, actor, request)
    typer.echo(f"Key {key.id} of the project {project}, shown this once:", err=True)
    typer.echo(secret)


@keys.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """List the keys of every project."""
    from rich.console import Console
    from rich.table import Table
    from sqlalchemy import select

    from app.keys.models import Key

    table = Table("id", "project", "name", "scopes", "created", "revoked", box=None)
    with open_service(data_dir) as service, service.database.write() as session:
        for key in session.scalars(select(Key).order_by(Key.project, Key.created_at)):
            days = [f"{at:%Y-%m-%d}" if at else "" for at in (key.created_at, key.revoked_at)]
            table.add_row(key.id, key.project, key.name, ",".join(key.scopes), *days)
    Console(markup=False, emoji=False).print(table)


@keys.command()
def revoke(
    key_id: Annotated[str, typer.Argument(help="As `lotsim keys list` shows it.")],
    data_dir: DataDir = None,
) -> None:
    """Revoke a key, with effect at once."""
    from app.audit.trail import Actor
    from app.keys.issuing import revoke_key
    from app.keys.models import Key

    with open_service(data_dir) as service, service.database.write() as session:
        if not (key := session.get(Key, key_id)):
            raise InvalidOptionError("key_not_found", "No key has that id. See `lotsim keys list`.")
        revoke_key(session, Actor(key.project, _ACTOR), key)
    typer.echo(f"Key {key_id} is revoked.")
