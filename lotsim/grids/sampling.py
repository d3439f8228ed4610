"""Trilinear sampling at arbitrary positions, ten times as fast as SciPy's general splines."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsim.arrays import Affine, Image, Mask
from lotsim.compute import in_blocks
from lotsim_kernels.compilation import compiled

_COST_OF_VALUE = 3
"""In values of a matrix product."""


@compiled
def _sample(
    channels: Image, points: Image, through: Image, where: Mask, out: Image, start: int, stop: int
) -> bool:
    """False if a position is not finite. An empty `where` means everywhere."""
    nx, ny, nz, count = channels.shape
    flat = channels.reshape(-1)
    # Unsigned indices spare the test for a negative one.
    dk = np.uintp(count)
    dj = dk * np.uintp(nz)
    di = dj * np.uintp(ny)
    zero = np.float32(0)
    xu, xv, xw, x0 = through[0]
    yu, yv, yw, y0 = through[1]
    zu, zv, zw, z0 = through[2]
    for n in range(np.uintp(start), np.uintp(stop)):
        if len(where) and not where[n]:
            continue
        u, v, w = points[0, n], points[1, n], points[2, n]
        x = xu * u + xv * v + xw * w + x0
        y = yu * u + yv * v + yw * w + y0
        z = zu * u + zv * v + zw * w + z0
        # The indices below are not checked.
        if not np.isfinite(x + y + z):
            return False
        x = min(max(x, zero), np.float32(nx - 1))
        y = min(max(y, zero), np.float32(ny - 1))
        z = min(max(z, zero), np.float32(nz - 1))
        i, j, k = min(int(x), nx - 2), min(int(y), ny - 2), min(int(z), nz - 2)
        u, v, w = x - np.float32(i), y - np.float32(j), z - np.float32(k)
        corner = np.uintp(((i * ny + j) * nz + k) * count)
        for channel in range(count):
            p = corner + np.uintp(channel)
            q, r, s = p + dj, p + di, p + di + dj
            a = flat[p] + w * (flat[p + dk] - flat[p])
            b = flat[q] + w * (flat[q + dk] - flat[q])
            c = flat[r] + w * (flat[r + dk] - flat[r])
            d = flat[s] + w * (flat[s + dk] - flat[s])
            near, far = a + v * (b - a), c + v * (d - c)
            out[channel, n] = near + u * (far - near)
    return True


def sample(
    channels: Image,
    points: NDArray[np.floating[Any]],
    *,
    through: NDArray[np.floating[Any]] | None = None,
    where: Mask | None = None,
) -> Image:
    """Values of (x, y, z, c) `channels` at the (3, ...) voxel positions `points`, as (c, ...).

    A position beyond the edge takes the edge's value. `through` moves the points first. Outside
    `where`, the values are zero.
    """
    if min(channels.shape[:3]) < 2:
        raise ValueError("sampling needs two voxels along each axis")
    flat = np.ascontiguousarray(points, dtype=np.float32).reshape(3, -1)
    matrix = np.ascontiguousarray(np.eye(4) if through is None else through, np.float32)
    wanted = np.empty(0, bool) if where is None else where.reshape(flat.shape[1])
    out = np.zeros((channels.shape[3], flat.shape[1]), np.float32)
    channels = np.ascontiguousarray(channels, dtype=np.float32)

    def fill(part: slice) -> None:
        if not _sample(channels, flat, matrix, wanted, out, part.start, part.stop):
            raise ValueError("sampling needs finite positions")

    in_blocks(fill, flat.shape[1], values=_COST_OF_VALUE * out.size)
    return out.reshape(-1, *points.shape[1:])


def positions(shape: tuple[int, ...], affine: Affine) -> Image:
    """Where `affine` puts each voxel of a grid, as (3, x, y, z)."""
    x, y, z = np.ogrid[: shape[0], : shape[1], : shape[2]]
    out = np.empty((3, *shape), np.float32)
    for axis, row in enumerate(affine[:3]):
        plane = (row[0] * x + row[1] * y + row[3]).astype(np.float32)
        np.add(plane, (row[2] * z).astype(np.float32), out=out[axis])
    return out


def transformed(points: NDArray[np.floating[Any]], affine: NDArray[np.floating[Any]]) -> Image:
    """The (3, ...) `points` moved by `affine`."""
    matrix = affine.astype(np.float32)
    moved: Image = matrix[:3, :3] @ points.reshape(3, -1) + matrix[:3, 3:]
    return moved.reshape(points.shape)
