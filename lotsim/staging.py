"""Writing results, which replace only an earlier run's files and never mix with them."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from lotsim.errors import InvalidOptionError
from lotsim.result import RESULT_FILE

_DICOM_FILES = ("segmentation.dcm", "measurements.dcm", "report.dcm", "overlay.dcm.zip")
_MARKS = ("irregularity.nii.gz", "difference.nii.gz")
"""By one of these a folder is known to hold a scan's results, or a comparison's."""


@contextmanager
def staged(folder: Path, keep: Collection[str] = ()) -> Iterator[Path]:
    """Give a scratch folder whose files, once all are written, move into `folder`.

    Files of `folder` that are named in `keep` stay as they are.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".unfinished-", dir=folder) as scratch:
        yield Path(scratch)
        names = [path.name for path in Path(scratch).iterdir() if path.name not in keep]
        # An interruption then leaves a folder that is known as ours, and as unfinished.
        names.sort(key=lambda name: (name not in _MARKS, name == RESULT_FILE, name))
        _require_replaceable([folder / name for name in (*names, *_DICOM_FILES)])
        for stale in (RESULT_FILE, *_DICOM_FILES):
            (folder / stale).unlink(missing_ok=True)
        for name in names:
            Path(scratch, name).replace(folder / name)


def require_own_table(path: Path, first_columns: Sequence[str]) -> None:
    """Refuse to write a table over a file that is not an earlier one of its kind."""
    if not path.is_file() or not path.stat().st_size:
        return
    with path.open("rb") as file:
        header = file.readline(4096).decode("utf-8-sig", "replace")
    # A spreadsheet may have saved it again, with its own quotes and delimiter.
    if re.findall(r"\w+", header)[: len(first_columns)] != list(first_columns):
        raise _would_replace(path)


def _would_replace(path: Path) -> InvalidOptionError:
    message = f"The results would replace {path}. Choose another place for the output."
    return InvalidOptionError("output_exists", message)


def _require_replaceable(paths: list[Path]) -> None:
    """People call their own files segmentation.nii.gz and report.pdf too."""
    if not (present := [path for path in paths if path.exists()]):
        return
    # Imported here, since `lotsim submit` has no other use for the readers.
    from lotsim.io import is_own_nifti

    earlier_run = any(path.name in _MARKS for path in present)
    for path in present:
        if not earlier_run or (path.name.endswith(".nii.gz") and not is_own_nifti(path)):
            raise _would_replace(path)
