"""The files of a result. A folder never holds `result.json` beside the images of another run."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from lotsim.io import write_nifti
from lotsim.maps import Maps
from lotsim.reports import write_overlay, write_report
from lotsim.result import RESULT_FILE, Result
from lotsim.scan import Scan

_DICOM_FILES = ("segmentation.dcm", "measurements.dcm", "report.dcm", "overlay.dcm.zip")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Give a scratch folder whose files, once all are written, move into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".unfinished-", dir=folder) as name:
        yield Path(name)
        for stale in (RESULT_FILE, *_DICOM_FILES):
            (folder / stale).unlink(missing_ok=True)
        for path in sorted(Path(name).iterdir(), key=lambda path: path.name == RESULT_FILE):
            path.replace(folder / path.name)


def write_outputs(folder: Path, scan: Scan, maps: Maps, result: Result) -> None:
    """Everything but `result.json`."""
    volumes = {
        "flair": scan.voxels,
        "irregularity": maps.irregularity,
        "score": maps.score,
        "segmentation": maps.segmentation,
        "brain_mask": maps.brain,
        "regions": maps.regions,
    }
    # Compression releases the GIL, so it runs beside the drawing.
    with ThreadPoolExecutor(2) as pool:
        writes = [
            pool.submit(write_nifti, folder / f"{name}.nii.gz", volume, scan.affine)
            for name, volume in volumes.items()
        ]
        write_overlay(folder / "overlay.png", scan, maps.segmentation)
        write_report(folder / "report.pdf", scan, maps.segmentation, result)
        if scan.dicom:
            from lotsim.io.dicom_out import write_dicom_results

            write_dicom_results(folder, scan, maps.segmentation, result)
        for write in writes:
            write.result()
