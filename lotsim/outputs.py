"""The files of a result."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from lotsim.io import write_nifti
from lotsim.maps import Maps
from lotsim.result import Result
from lotsim.scan import Scan


def write_outputs(folder: Path, scan: Scan, maps: Maps, result: Result) -> None:
    """Everything but `result.json`."""
    volumes = {
        "flair": scan.voxels,
        "irregularity": maps.irregularity,
        "score": maps.score,
        "segmentation": maps.segmentation.view(np.uint8),
        "brain_mask": maps.brain.view(np.uint8),
        "regions": maps.regions,
    }
    # Compression releases the GIL, so it runs beside the drawing.
    with ThreadPoolExecutor(2) as pool:
        writes = [
            pool.submit(write_nifti, folder / f"{name}.nii.gz", volume, scan.affine)
            for name, volume in volumes.items()
        ]
        for write in writes:
            write.result()
