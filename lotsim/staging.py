"""Writing a folder of results, which never holds `result.json` beside another run's images."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from lotsim.result import RESULT_FILE

_DICOM_FILES = ("segmentation.dcm", "measurements.dcm", "report.dcm", "overlay.dcm.zip")


@contextmanager
def staged(folder: Path, keep: Collection[str] = ()) -> Iterator[Path]:
    """Give a scratch folder whose files, once all are written, move into `folder`.

    Files of `folder` that are named in `keep` stay as they are.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".unfinished-", dir=folder) as name:
        yield Path(name)
        for stale in (RESULT_FILE, *_DICOM_FILES):
            (folder / stale).unlink(missing_ok=True)
        for path in sorted(Path(name).iterdir(), key=lambda path: path.name == RESULT_FILE):
            if path.name not in keep:
                path.replace(folder / path.name)
