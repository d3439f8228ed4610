"""The parts that every process of the service works with."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Self

from app.database import Database
from app.errors import DISK_FULL, UnavailableError
from app.settings import Settings
from app.storage import open_storage

if TYPE_CHECKING:
    from app.broker import Broker


class Service:
    def __init__(self, settings: Settings) -> None:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        settings.scratch_dir.mkdir(mode=0o700, exist_ok=True)
        self.settings = settings
        self.database = Database(settings)
        self.storage = open_storage(settings)
        self.broker = _open_broker(settings)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder that is removed on leaving, or by a chore if this process is killed."""
        try:
            folder = TemporaryDirectory(dir=self.settings.scratch_dir, ignore_cleanup_errors=True)
        except OSError as error:
            raise UnavailableError("storage", str(error.strerror)) from error
        try:
            with folder:
                yield Path(folder.name)
        except OSError as error:
            if error.errno in DISK_FULL:
                raise UnavailableError("storage", "the disk is full") from error
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        if self.broker:
            self.broker.close()
        self.database.engine.dispose()


def _open_broker(settings: Settings) -> "Broker | None":
    if not settings.broker_url:
        return None
    from app.broker import Broker

    return Broker(settings.broker_url)
