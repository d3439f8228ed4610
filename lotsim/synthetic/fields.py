"""Smooth fields on a voxel grid: positions, soft edges and random texture."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from lotsim.arrays import Affine, Image, Mask
from lotsim.scan import spacing_mm

Box = tuple[slice, ...]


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


def ramp(values: Image, zero_at: float, one_at: float) -> Image:
    return np.asarray(np.clip((values - zero_at) / (one_at - zero_at), 0, 1), np.float32)


def blur(values: Image | Mask, affine: Affine, sigma_mm: float) -> Image:
    sigma = sigma_mm / np.array(spacing_mm(affine))
    return np.asarray(ndimage.gaussian_filter(values, sigma, output=np.float32, truncate=2.5))


def distance_mm(mask: Mask, affine: Affine) -> Image:
    """From every voxel to the nearest voxel of the mask."""
    return np.asarray(ndimage.distance_transform_edt(~mask, spacing_mm(affine)), np.float32)


def box_around(mask: Mask, affine: Affine, margin_mm: float) -> tuple[Box, Affine]:
    """The part of the grid that holds the mask and a margin, and that part's affine."""
    box = []
    for axis, step_mm in enumerate(spacing_mm(affine)):
        filled = np.flatnonzero(mask.any(axis=tuple({0, 1, 2} - {axis})))
        margin = int(np.ceil(margin_mm / step_mm))
        box.append(slice(max(filled[0] - margin, 0), filled[-1] + margin + 1))
    moved = affine.copy()
    moved[:, 3] = affine @ [*(part.start for part in box), 1]
    return tuple(box), moved


def mix_axes(values: Image, weights: Sequence[NDArray[np.floating]]) -> Image:
    """Apply one (new size, old size) matrix along each axis: any separable resampling."""
    for matrix in weights:
        values = np.tensordot(values, matrix.astype(np.float32), axes=(0, 1))
    return values


def linear_weights(indices: NDArray[np.floating], size: int) -> NDArray[np.floating]:
    """The matrix that interpolates an axis of `size` samples at fractional indices."""
    return np.maximum(1 - abs(np.clip(indices, 0, size - 1)[:, None] - np.arange(size)), 0)


def texture(
    shape: Sequence[int], affine: Affine, scale_mm: float, rng: np.random.Generator
) -> Image:
    """Smooth random values of mean 0 and SD 1, with blobs about twice `scale_mm` across."""
    weights = []
    for size, step_mm in zip(shape, spacing_mm(affine), strict=True):
        at = np.arange(size) * step_mm / scale_mm
        offsets = np.minimum(abs(at[:, None] - np.arange(-1, at[-1] + 2)), 3)
        bells = np.exp(-(offsets**2))
        weights.append(bells / np.linalg.norm(bells, axis=1, keepdims=True))
    knots = rng.standard_normal([matrix.shape[1] for matrix in weights], dtype=np.float32)
    return mix_axes(knots, weights)
