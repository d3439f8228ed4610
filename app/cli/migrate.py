import typer

from app.cli.service_flags import DataDir


def migrate(data_dir: DataDir = None) -> None:
    """Create the service's database, or bring it up to this release."""
    from app.schema import upgrade
    from app.service import Service
    from app.settings import Settings

    with Service(Settings.load(data_dir=data_dir)) as service:
        upgrade(service.database)
    typer.echo("The database is up to date.")
