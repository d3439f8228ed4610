"""Trilinear sampling at arbitrary positions, ten times as fast as SciPy's general splines."""

import numpy as np

from kernels.compilation import compiled
from lotsim.arrays import Affine, Image


@compiled
def _sample(channels: Image, points: Image, out: Image) -> None:
    nx, ny, nz, count = channels.shape
    for n in range(points.shape[1]):
        x = min(max(points[0, n], 0.0), nx - 1.0)
        y = min(max(points[1, n], 0.0), ny - 1.0)
        z = min(max(points[2, n], 0.0), nz - 1.0)
        i, j, k = min(int(x), nx - 2), min(int(y), ny - 2), min(int(z), nz - 2)
        u, v, w = x - i, y - j, z - k
        for c in range(count):
            a = channels[i, j, k, c] * (1 - w) + channels[i, j, k + 1, c] * w
            b = channels[i, j + 1, k, c] * (1 - w) + channels[i, j + 1, k + 1, c] * w
            d = channels[i + 1, j, k, c] * (1 - w) + channels[i + 1, j, k + 1, c] * w
            e = channels[i + 1, j + 1, k, c] * (1 - w) + channels[i + 1, j + 1, k + 1, c] * w
            out[c, n] = (a * (1 - v) + b * v) * (1 - u) + (d * (1 - v) + e * v) * u


def sample(channels: Image, points: Image) -> Image:
    """Values of (x, y, z, c) `channels` at the (3, ...) voxel positions `points`, as (c, ...).

    A position beyond the edge takes the edge's value.
    """
    flat = np.ascontiguousarray(points, dtype=np.float32).reshape(3, -1)
    # The compiled loop does not check its indices.
    if min(channels.shape[:3]) < 2 or not np.isfinite(flat).all():
        raise ValueError("sampling needs two voxels along each axis and finite positions")
    out = np.empty((channels.shape[3], flat.shape[1]), np.float32)
    _sample(np.ascontiguousarray(channels, dtype=np.float32), flat, out)
    return out.reshape(-1, *points.shape[1:])


def positions(shape: tuple[int, ...], affine: Affine) -> Image:
    """Where `affine` puts each voxel of a grid, as (3, x, y, z)."""
    x, y, z = np.ogrid[: shape[0], : shape[1], : shape[2]]
    out = np.empty((3, *shape), np.float32)
    for axis, row in enumerate(affine[:3]):
        plane = (row[0] * x + row[1] * y + row[3]).astype(np.float32)
        np.add(plane, (row[2] * z).astype(np.float32), out=out[axis])
    return out


def transformed(points: Image, affine: Affine) -> Image:
    """The (3, ...) `points` moved by `affine`."""
    matrix = affine.astype(np.float32)
    moved: Image = matrix[:3, :3] @ points.reshape(3, -1) + matrix[:3, 3:]
    return moved.reshape(points.shape)
