"""Moving, resampling and cropping an image. A mask given in its place comes back as a mask."""

from typing import TypeVar, cast

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from lotsim import scan
from lotsim.arrays import Affine, Image, Mask
from lotsim.grids.filters import resize, resized_affine

Volume = TypeVar("Volume", Image, Mask)
Triple = tuple[float, float, float]


def move_rigidly(
    voxels: Volume, affine: Affine, rotation_deg: Triple, shift_mm: Triple = (0, 0, 0)
) -> Volume:
    """Turn the head about the grid's centre (RAS x, y, then z) and shift it; the grid stays."""
    centre_mm = (affine @ [*((np.array(voxels.shape) - 1) / 2), 1])[:3]
    motion = np.eye(4)
    motion[:3, :3] = Rotation.from_euler("xyz", rotation_deg, degrees=True).as_matrix()
    motion[:3, 3] = centre_mm + shift_mm - motion[:3, :3] @ centre_mm
    to_source = np.linalg.inv(motion @ affine) @ affine
    moved = ndimage.affine_transform(
        voxels.astype(np.float32), to_source, order=1, mode="grid-constant"
    )
    return _like(voxels, moved)


def change_resolution(voxels: Volume, affine: Affine, spacing_mm: Triple) -> tuple[Volume, Affine]:
    """Resample each array axis over the same field of view, as near `spacing_mm` as fits.

    Finer voxels are interpolated, and coarser ones are the mean of what they cover.
    """
    lengths_mm = np.multiply(voxels.shape, scan.spacing_mm(affine))
    shape = [max(round(count), 1) for count in lengths_mm / spacing_mm]
    return _like(voxels, resize(voxels, shape)), resized_affine(affine, voxels.shape, shape)


def cut_vertex(voxels: Volume, affine: Affine, cut_mm: float) -> tuple[Volume, Affine]:
    """Drop the slices in the top `cut_mm` of the field of view."""
    spacing = scan.spacing_mm(affine)
    axis = int(np.argmax(abs(affine[2, :3]) / spacing))
    size, dropped = voxels.shape[axis], round(cut_mm / spacing[axis])
    if not 0 <= dropped < size:
        raise ValueError(f"Cannot cut {cut_mm:g} mm from {size * spacing[axis]:g} mm of slices.")
    first = 0 if affine[2, axis] > 0 else dropped
    moved = affine.copy()
    moved[:, 3] += first * affine[:, axis]
    return voxels.take(range(first, first + size - dropped), axis), moved


def _like(original: Volume, values: Image) -> Volume:
    return cast("Volume", values >= 0.5 if original.dtype == bool else values)
