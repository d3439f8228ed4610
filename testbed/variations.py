"""Ways to change a real scan that should leave its lesion volume alone, and painting disease in."""

from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from nibabel import Nifti1Image, orientations

import lotsim
from lotsim import synthetic
from lotsim.anatomy.survey import find_anatomy
from lotsim.arrays import Affine, Image, Mask
from lotsim.io import write_nifti
from lotsim.scan import Scan, spacing_mm

Volume = tuple[Image, Affine]


def segment_volume(
    voxels: Image, affine: Affine, output_dir: Path | None = None, **options: Any
) -> lotsim.Result:
    with TemporaryDirectory() as folder:
        write_nifti(Path(folder) / "scan.nii", voxels, affine)
        return lotsim.segment(Path(folder) / "scan.nii", output_dir, **options)


def reordered(voxels: Image, affine: Affine) -> Volume:
    image = Nifti1Image(voxels, affine).as_reoriented(np.array([[2, -1], [0, 1], [1, -1]]))
    return np.asarray(image.dataobj), image.affine


def doubled(voxels: Image, affine: Affine) -> Volume:
    return synthetic.change_resolution(voxels, affine, np.divide(spacing_mm(affine), (2, 2, 1)))


def noisier(voxels: Image, affine: Affine, share: float = 0.05) -> Volume:
    """`share` is of the median brightness in the middle of the head."""
    middle = voxels[tuple(slice(length // 3, -length // 3) for length in voxels.shape)]
    return synthetic.add_noise(voxels, share * np.median(middle)) * (voxels != 0), affine


def _along_the_grid(affine: Affine) -> Affine:
    """As if the slices were not oblique. A turn about the long axis then stays inside each."""
    straight = np.eye(4)
    for axis, (to, sign) in enumerate(orientations.io_orientation(affine)):
        straight[:3, axis] = sign * spacing_mm(affine)[axis] * np.eye(3)[int(to)]
    return straight


VARIATIONS: Mapping[str, Callable[[Image, Affine], Volume]] = {
    "axes reordered and flipped": reordered,
    "intensities multiplied": lambda voxels, affine: (voxels * np.float32(37.3), affine),
    "30 % bias field": lambda voxels, affine: (synthetic.add_bias(voxels, affine, 0.3), affine),
    "in-plane resolution doubled": doubled,
    "5 % more noise": noisier,
    "turned 12 degrees in plane": lambda voxels, affine: (
        synthetic.move_rigidly(voxels, _along_the_grid(affine), (0, 0, 12)),
        affine,
    ),
    "turned 12 degrees about the scanner's axis": lambda voxels, affine: (
        synthetic.move_rigidly(voxels, affine, (0, 0, 12)),
        affine,
    ),
}


def aged(scan: Scan, own_lesions: Mask, confluent_ml: float) -> tuple[Image, Mask]:
    """The scan with confluent disease painted in, and all its lesions."""
    anatomy = find_anatomy(scan)
    white, ventricles = (
        anatomy.grid.labels_to_input(mask)
        for mask in (anatomy.white_matter & (anatomy.white_prior > 0.5), anatomy.ventricles)
    )
    voxels, painted = synthetic.paint_confluent(
        scan.voxels, scan.affine, white & ~ventricles, ventricles, confluent_ml
    )
    return voxels, painted | own_lesions
