"""Checks on a voxel grid, whatever format it came in."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from lotsim.arrays import Affine, Image
from lotsim.errors import RefusedInputError
from lotsim.limits import Limits
from lotsim.result import Notice
from lotsim.scan import Scan, spacing_mm

_SPACING_RANGE_MM = (0.05, 20.0)
_WIDEST_SIDE_RANGE_MM = (80.0, 700.0)
_MAX_SHEAR_DEGREES = 40.0
_NOTED_SHEAR_DEGREES = 1.0
_SAME_GRID_VOXELS = 0.1


def by(values: Sequence[float]) -> str:
    return " x ".join(str(value) if isinstance(value, int) else f"{value:.4g}" for value in values)


def check_size(shape: Sequence[int], limits: Limits) -> None:
    if math.prod(shape) > limits.max_voxels:
        raise RefusedInputError(
            "too_large",
            f"The image is too large: its header claims {by(shape)} voxels, and the limit is "
            f"{limits.max_voxels:,}.",
        )
    if min(shape) < 2:
        raise RefusedInputError(
            "single_slice", "The image is a single slice. Send the whole 3D series."
        )


def shear_degrees(affine: Affine) -> float:
    """How far the worst axis leans from the normal of the other two."""
    unit = affine[:3, :3] / spacing_mm(affine)
    return math.degrees(math.acos(min(1.0, abs(float(np.linalg.det(unit))))))


def is_usable(affine: Affine) -> bool:
    return bool(
        (np.abs(affine) < 1e12).all()
        and min(spacing_mm(affine)) > 0
        and shear_degrees(affine) <= _MAX_SHEAR_DEGREES
    )


def check_affine(affine: Affine) -> list[Notice]:
    if not is_usable(affine):
        raise RefusedInputError(
            "bad_geometry",
            "The header gives no usable voxel size or orientation, so no volume can be measured. "
            "Export the scan again.",
        )
    spacing = spacing_mm(affine)
    if min(spacing) < _SPACING_RANGE_MM[0] or max(spacing) > _SPACING_RANGE_MM[1]:
        raise RefusedInputError(
            "implausible_voxel_size",
            f"A voxel size of {by(spacing)} mm is not that of a brain MRI. "
            "Check the sizes and units in the header.",
        )
    shear = shear_degrees(affine)
    if shear < _NOTED_SHEAR_DEGREES:
        return []
    message = (
        f"The slices are sheared by {shear:.1f} degrees. Volumes allow for it, but some viewers "
        "will misplace the overlay."
    )
    return [Notice(code="sheared_grid", message=message)]


def check_head_sized(scan: Scan) -> None:
    sides_mm = [n * mm for n, mm in zip(scan.voxels.shape, spacing_mm(scan.affine), strict=True)]
    if not _WIDEST_SIDE_RANGE_MM[0] <= max(sides_mm) <= _WIDEST_SIDE_RANGE_MM[1]:
        raise RefusedInputError(
            "implausible_voxel_size",
            f"By its voxel size the image spans {by(sides_mm)} mm, which does not fit a human "
            "head. Check the sizes and units in the header.",
        )


def corner_distance_mm(first: Affine, second: Affine, shape: Sequence[int]) -> float:
    """The furthest that two affines place one voxel apart."""
    corners = np.array([(*corner, 1) for corner in product(*[(0, n - 1) for n in shape])])
    return float(np.linalg.norm(corners @ (first - second).T, axis=1).max())


def onto_grid_of(scan: Scan, other: Scan) -> Image | None:
    """The voxels of `other` in the axis order of `scan`, or None if the grids differ."""
    steps = np.rint(np.linalg.solve(other.affine, scan.affine)[:3, :3])
    if not np.array_equal(np.abs(steps).T @ np.abs(steps), np.eye(3)):
        return None
    voxels = other.voxels.transpose(np.abs(steps).argmax(axis=0))
    voxels = np.flip(voxels, tuple(np.flatnonzero(steps.sum(axis=0) < 0).tolist()))
    reindex = np.eye(4)
    reindex[:3, :3] = steps
    reindex[:3, 3] = (steps.sum(axis=1) < 0) * (np.array(other.voxels.shape) - 1)
    apart_mm = corner_distance_mm(other.affine @ reindex, scan.affine, voxels.shape)
    same = apart_mm <= _SAME_GRID_VOXELS * min(spacing_mm(scan.affine))
    return voxels if same and voxels.shape == scan.voxels.shape else None
