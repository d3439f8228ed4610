"""Bring the background of an image to zero, as it is in a scanner's magnitude image."""

import numpy as np

from lotsim.arrays import Image
from lotsim.errors import RefusedInputError
from lotsim.result import Notice

_CORE_HALF_WIDTH = 0.1
_MAX_MISSING_IN_CORE = 0.01
_MAX_NEGATIVE_IN_CORE = 0.05
_MAX_FLOOR_SHARE = 0.15
_MAX_SUNKEN_SHARE = 0.1
"""Of the brain's brightness: further from zero than noise puts air, above it and below."""


def _core(voxels: Image) -> Image:
    """A box around the centre of the positive voxels: in a head, all of it is brain."""
    positive = voxels > 0
    box = []
    for axis, size in enumerate(voxels.shape):
        profile = positive.sum(axis=tuple({0, 1, 2} - {axis}))
        centre = round(profile @ np.arange(size) / profile.sum()) if profile.any() else size // 2
        reach = int(size * _CORE_HALF_WIDTH)
        box.append(slice(max(0, centre - reach), centre + reach + 1))
    return voxels[tuple(box)]


def zero_missing(voxels: Image) -> list[Notice]:
    """Replace NaN and infinity, in place."""
    if np.isfinite(voxels.min()) and np.isfinite(voxels.max()):
        return []
    missing = 1 - np.isfinite(_core(voxels)).mean()
    for plane in voxels.T:
        plane[~np.isfinite(plane)] = 0
    if missing <= _MAX_MISSING_IN_CORE:
        return []
    message = (
        f"{missing:.0%} of the middle of the head has no value (NaN) and was read as zero. "
        "Lesions there are missed."
    )
    return [Notice(code="missing_values", message=message)]


def check_not_constant(voxels: Image) -> None:
    if voxels.min() == voxels.max():
        raise RefusedInputError(
            "constant_image",
            "The image is constant: every voxel has the same value. Send the scan itself.",
        )


def zero_background(voxels: Image) -> list[Notice]:
    """Bring air to zero, in place. Lesions are found by ratios, which an offset would distort."""
    sample = voxels[::3, ::3]
    floor = _percentile(sample, 1)
    if floor <= 0 <= voxels.min():
        return []
    core = _core(voxels)
    level = _percentile(core, 50)
    if floor > 0 and floor > _MAX_FLOOR_SHARE * level:
        with np.errstate(over="ignore"):
            voxels -= floor
        np.maximum(voxels, 0, out=voxels)
        return [_shifted("The image's background is well above zero")]
    # One value that fills the corner is padding, and says nothing of the scale.
    tissue, imaged = (part[part != voxels.flat[0]] for part in (core, sample))
    sunken_air = level > 0 and imaged.size and _percentile(imaged, 10) < -_MAX_SUNKEN_SHARE * level
    if not sunken_air and (not tissue.size or (tissue < 0).mean() <= _MAX_NEGATIVE_IN_CORE):
        np.maximum(voxels, 0, out=voxels)
        return []
    # Standardising a stripped scan leaves its background at some constant, often zero.
    background = voxels == voxels.flat[0]
    with np.errstate(over="ignore"):
        voxels -= np.percentile(voxels[~background], 0.1)
    np.clip(voxels, 0, np.finfo(np.float32).max, out=voxels)
    voxels[background] = 0
    return [_shifted("Much of the image is below zero")]


def _percentile(values: Image, percent: float) -> float:
    return float(np.percentile(values, percent, method="lower"))


def _shifted(finding: str) -> Notice:
    message = (
        f"{finding}, so it was rescaled or is not a magnitude image. It was shifted to start at "
        "zero; prefer the scan as it left the scanner."
    )
    return Notice(code="intensities_shifted", message=message)
