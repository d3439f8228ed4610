import typer

from app.cli.service_flags import DataDir, open_service


def migrate(data_dir: DataDir = None) -> None:
    """Create the service's database, or bring it up to this release."""
    with open_service(data_dir):
        typer.echo("The database is up to date.")
