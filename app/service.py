"""The parts that every process of the service works with."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Self

from app.database import Database
from app.settings import Settings
from app.storage import open_storage
from app.storage.scratch import scratch_folder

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

    def scratch(self) -> AbstractContextManager[Path]:
        """A folder that is removed on leaving, or by a chore if this process is killed."""
        return scratch_folder(self.settings.scratch_dir)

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
