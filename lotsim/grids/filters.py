"""Smoothing and resizing, one axis at a time.

Each is a matrix product per axis, which BLAS does several times faster than a sliding window.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from math import prod

import numpy as np
from numpy.typing import NDArray

from lotsim.arrays import Affine, Image, Mask
from lotsim.compute import in_blocks
from lotsim.grids.layout import packed
from lotsim.scan import spacing_mm

Box = tuple[slice, slice, slice]
_BAND_LENGTH = 32
_WORTH_BANDS = 400_000


def along_axes(image: Image | Mask, matrices: Sequence[Image | None]) -> Image:
    """Multiply each axis by its (new length, old length) matrix; None leaves an axis alone."""
    out = packed(image, np.float32)
    given = [(axis, matrix) for axis, matrix in enumerate(matrices) if matrix is not None]
    # The axis that shrinks most goes first, which leaves the others less to do.
    for axis, matrix in sorted(given, key=lambda each: each[1].shape[0] / each[1].shape[1]):
        out = _along_axis(out, axis, matrix)
    return out


def _bands(matrix: Image) -> list[tuple[slice, slice]]:
    """Runs of rows, each with the columns outside which it is zero."""
    count = max(1, max(matrix.shape) // _BAND_LENGTH)
    bands = []
    for start, stop in pairwise(len(matrix) * part // count for part in range(count + 1)):
        used = np.flatnonzero(matrix[start:stop].any(axis=0))
        bands.append((slice(start, stop), slice(used[0], used[-1] + 1) if used.size else slice(0)))
    return bands


def _along_axis(image: Image, axis: int, matrix: Image) -> Image:
    out = np.empty((*image.shape[:axis], len(matrix), *image.shape[axis + 1 :]), np.float32)
    values = max(out.size, image.size)
    bands = _bands(matrix) if values > _WORTH_BANDS else [(slice(None), slice(None))]
    # As stacks of matrices, with the axis in the middle.
    old, new = (
        each.reshape(prod(each.shape[:axis]), each.shape[axis], -1) for each in (image, out)
    )

    def multiply(part: slice) -> None:
        for rows, columns in bands:
            band = matrix[rows, columns]
            if axis == 0:
                np.matmul(band, old[0, columns, part], out=new[0, rows, part])
            elif axis == 1:
                np.matmul(band, old[part, columns], out=new[part, rows])
            else:
                np.matmul(old[part, columns, 0], band.T, out=new[part, rows, 0])

    in_blocks(multiply, new.shape[0 if axis else 2], values=values)
    return out


def _normalised(weights: NDArray[np.float64]) -> Image:
    # Tails this small would end as denormal floats, which are very slow to multiply.
    weights[weights < 1e-4] = 0
    total: NDArray[np.float64] = weights.sum(axis=1, keepdims=True)
    return (weights / np.maximum(total, 1e-12)).astype(np.float32)


@lru_cache(64)
def _smoothing(length: int, step_mm: float, sigma_mm: float) -> Image | None:
    if step_mm >= 4 * sigma_mm:
        return None
    position = np.arange(length) * step_mm / sigma_mm
    return _normalised(np.exp(-0.5 * (position[:, None] - position) ** 2))


def smooth(image: Image | Mask, spacing: Sequence[float], sigma_mm: float) -> Image:
    """A Gaussian average over the voxels that exist, so that edges do not darken."""
    axes = zip(image.shape, spacing, strict=True)
    return along_axes(image, [_smoothing(length, step_mm, sigma_mm) for length, step_mm in axes])


@lru_cache(64)
def _resizing(old: int, new: int) -> Image | None:
    if old == new:
        return None
    ratio = old / new
    offset = np.abs((np.arange(new)[:, None] + 0.5) * ratio - 0.5 - np.arange(old))
    return _normalised(np.clip((max(ratio, 1) + 1) / 2 - offset, 0, 1))


def resize(image: Image | Mask, shape: Sequence[int]) -> Image:
    """The same field of view on another grid: averaged where coarser, linear where finer."""
    return along_axes(image, [_resizing(*pair) for pair in zip(image.shape, shape, strict=True)])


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
