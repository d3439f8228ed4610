"""Smooth fields on a voxel grid: positions, soft edges and random texture."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lotsim.arrays import Affine, Image, Mask
from lotsim.grids import distance
from lotsim.grids.filters import Box, along_axes, bounding_box, cropped_affine, smooth
from lotsim.scan import spacing_mm


def positions_mm(shape: Sequence[int], affine: Affine) -> list[Image]:
    """x, y and z of every voxel, as arrays that broadcast to `shape`."""
    indices = np.ix_(*(np.arange(size, dtype=np.float32) for size in shape))
    return [
        np.asarray(
            sum(step * index for step, index in zip(row[:3], indices, strict=True) if step)
            + row[3],
            np.float32,
        )
        for row in affine[:3].tolist()
    ]


def ramp(values: NDArray[np.floating], zero_at: float, one_at: float) -> Image:
    rising: Image = np.subtract(values, zero_at, dtype=np.float32)
    rising *= 1 / (one_at - zero_at)
    return rising.clip(0, 1, out=rising)


def blur(values: Image | Mask, affine: Affine, sigma_mm: float) -> Image:
    return smooth(values, spacing_mm(affine), sigma_mm)


def distance_mm(mask: Mask, affine: Affine, limit_mm: float) -> Image:
    return distance.distance_mm(mask, spacing_mm(affine), limit_mm)


def box_around(mask: Mask, affine: Affine, margin_mm: float) -> tuple[Box, Affine]:
    """The part of the grid that holds the mask and a margin, and that part's affine."""
    box = bounding_box(mask, [int(np.ceil(margin_mm / step)) for step in spacing_mm(affine)])
    return box, cropped_affine(affine, box)


def linear_weights(indices: NDArray[np.floating], size: int) -> Image:
    """The matrix that interpolates an axis of `size` samples at fractional indices."""
    apart = abs(np.clip(indices, 0, size - 1)[:, None] - np.arange(size))
    return np.asarray(np.maximum(1 - apart, 0), np.float32)


def texture(
    shape: Sequence[int], affine: Affine, scale_mm: float, rng: np.random.Generator
) -> Image:
    """Smooth random values of mean 0 and SD 1, with blobs about twice `scale_mm` across."""
    weights = []
    for size, step_mm in zip(shape, spacing_mm(affine), strict=True):
        at = np.arange(size) * step_mm / scale_mm
        offsets = np.minimum(abs(at[:, None] - np.arange(-1, at[-1] + 2)), 3)
        bells = np.exp(-(offsets**2))
        weights.append((bells / np.linalg.norm(bells, axis=1, keepdims=True)).astype(np.float32))
    knots = rng.standard_normal([matrix.shape[1] for matrix in weights], dtype=np.float32)
    return along_axes(knots, weights)
