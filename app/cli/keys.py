from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.service_flags import DataDir
from lotsim import InvalidOptionError

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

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
    import re

    from app.audit.trail import Actor
    from app.keys.issuing import KeyRequest, issue_key
    from app.text import NAME_PATTERN

    if not re.fullmatch(NAME_PATTERN, project):
        message = "project: use up to 64 letters, digits, dots, hyphens and underscores."
        raise InvalidOptionError("invalid_option", message)
    scopes = {"scopes": ",".join(scope).split(",")} if scope else {}
    request = KeyRequest.parse({"name": name, **scopes})
    with _transaction(data_dir) as session:
        key, secret = issue_key(session, Actor(project, _ACTOR), request)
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
    with _transaction(data_dir) as session:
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

    with _transaction(data_dir) as session:
        if not (key := session.get(Key, key_id)):
            raise InvalidOptionError("key_not_found", "No key has that id. See `lotsim keys list`.")
        revoke_key(session, Actor(key.project, _ACTOR), key)
    typer.echo(f"Key {key_id} is revoked.")


@contextmanager
def _transaction(data_dir: Path | None) -> Iterator["Session"]:
    from app.schema import upgrade
    from app.service import Service
    from app.settings import Settings

    with Service(Settings.load(data_dir=data_dir)) as service:
        upgrade(service.database)
        with service.database.write() as session:
            yield session
