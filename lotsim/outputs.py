"""The files of a result."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lotsim.io import write_nifti
from lotsim.maps import Maps
from lotsim.reports import write_overlay, write_report
from lotsim.result import Result
from lotsim.scan import Scan


def inputs_to_keep(
    folder: Path, source: Path | list[Path], companions: Mapping[str, Path]
) -> list[str]:
    """The outputs that `folder` already holds as this run's inputs, and that therefore stay."""
    inputs = {"flair.nii.gz": source, "brain_mask.nii.gz": companions.get("brain_mask")}
    return [
        name
        for name, given in inputs.items()
        if isinstance(given, Path) and (folder / name).exists() and given.samefile(folder / name)
    ]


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
        writes.append(pool.submit(write_overlay, folder / "overlay.png", scan, maps.segmentation))
        write_report(folder / "report.pdf", scan, maps.segmentation, result)
        if scan.dicom:
            from lotsim.io.dicom_out import write_dicom_results

            write_dicom_results(folder, scan, maps.segmentation, result)
        for write in writes:
            write.result()
