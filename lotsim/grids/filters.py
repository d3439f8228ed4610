"""Smoothing and resizing, one axis at a time.

Each is a matrix product per axis, which BLAS does several times faster than a sliding window.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lotsim.arrays import Affine, Image, Mask
from lotsim.scan import spacing_mm

Box = tuple[slice, slice, slice]


def along_axes(image: Image | Mask, matrices: Sequence[Image | None]) -> Image:
    """Multiply each axis by its (new length, old length) matrix; None leaves an axis alone."""
    first, second, third = matrices
    out = np.ascontiguousarray(image, dtype=np.float32)
    if first is not None:
        out = (first @ out.reshape(len(out), -1)).reshape(-1, *out.shape[1:])
    if second is not None:
        out = second @ out
    if third is not None:
        out = (out.reshape(-1, out.shape[2]) @ third.T).reshape(*out.shape[:2], -1)
    return out


def _normalised(weights: NDArray[np.float64]) -> Image:
    # Tails this small would end as denormal floats, which are very slow to multiply.
    weights[weights < 1e-4] = 0
    total: NDArray[np.float64] = weights.sum(axis=1, keepdims=True)
    return (weights / np.maximum(total, 1e-12)).astype(np.float32)


def smooth(image: Image | Mask, spacing: Sequence[float], sigma_mm: float) -> Image:
    """A Gaussian average over the voxels that exist, so that edges do not darken."""
    matrices = []
    for length, step_mm in zip(image.shape, spacing, strict=True):
        position = np.arange(length) * step_mm / sigma_mm
        weights = np.exp(-0.5 * (position[:, None] - position) ** 2)
        matrices.append(_normalised(weights) if step_mm < 4 * sigma_mm else None)
    return along_axes(image, matrices)


def resize(image: Image | Mask, shape: Sequence[int]) -> Image:
    """The same field of view on another grid: averaged where coarser, linear where finer."""
    matrices = []
    for old, new in zip(image.shape, shape, strict=True):
        ratio = old / new
        offset = np.abs((np.arange(new)[:, None] + 0.5) * ratio - 0.5 - np.arange(old))
        overlap = np.clip((max(ratio, 1) + 1) / 2 - offset, 0, 1)
        matrices.append(None if old == new else _normalised(overlap))
    return along_axes(image, matrices)


def resized_affine(affine: Affine, old: Sequence[int], new: Sequence[int]) -> Affine:
    ratio = np.divide(old, new)
    step = np.diag([*ratio, 1.0])
    step[:3, 3] = (ratio - 1) / 2
    return np.asarray(affine @ step, np.float64)


def shape_at(shape: Sequence[int], affine: Affine, step_mm: float) -> tuple[int, ...]:
    """The shape that covers the same field of view with voxels of about `step_mm`."""
    lengths_mm = np.multiply(shape, spacing_mm(affine))
    return tuple(max(2, round(length / step_mm)) for length in lengths_mm)


def bounding_box(mask: Mask, margin: Sequence[int] = (0, 0, 0)) -> Box:
    """The smallest box that holds a mask, which must not be empty, widened by `margin` voxels."""
    plane: Mask = np.asarray(mask.any(axis=0))
    x, y, z = (
        slice(max(0, int(found[0]) - pad), min(length, int(found[-1]) + 1 + pad))
        for found, pad, length in zip(
            map(np.flatnonzero, (mask.any(axis=(1, 2)), plane.any(axis=1), plane.any(axis=0))),
            margin,
            mask.shape,
            strict=True,
        )
    )
    return x, y, z


def cropped_affine(affine: Affine, box: Box) -> Affine:
    shift = np.eye(4)
    shift[:3, 3] = [side.start for side in box]
    return affine @ shift
