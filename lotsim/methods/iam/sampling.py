"""The three schemes for drawing target patches (Rachmadi et al. 2018, section 3)."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from lotsim.arrays import Image, Mask
from lotsim.errors import RefusedInputError
from lotsim.methods.interface import Run
from lotsim.options import Options

Indices = NDArray[np.intp]

AVERAGED = 100
LOTS_AVERAGED = {64: 16, 128: 32, 256: 32, 512: 64, 1024: 128, 2048: 128}
"""How many of the smallest distances are averaged, by the number of targets."""
_DRAWS_AT_ONCE = 32


class Draw(NamedTuple):
    """Rows of the lists of sources and of possible targets that are compared with each other."""

    sources: Indices
    targets: Indices


def averaged(options: Options) -> int:
    if options.method != "lots-iam":
        return AVERAGED
    targets, counts = zip(*LOTS_AVERAGED.items(), strict=True)
    return min(round(np.interp(options.targets, targets, counts)), options.targets // 4)


def draws(
    sources: Indices,
    targets: Indices,
    pixel_mm: tuple[float, float],
    options: Options,
    random: np.random.Generator,
) -> Iterator[Draw]:
    """Pair the sources of one slice or volume, given as (n, 3) positions, with targets."""
    if options.method == "lots-iam":
        chosen = random.permutation(len(targets))[: options.targets]
        yield Draw(np.arange(len(sources)), chosen)
        return
    if options.method == "ots-iam":
        yield Draw(np.arange(len(sources)), _share(np.arange(len(targets)), options, random))
        return
    squares = sources[:, :2] // options.draw_pixels
    keys = squares[:, 0] * (squares[:, 1].max() + 1) + squares[:, 1]
    order = np.argsort(keys, kind="stable")
    rows, columns = (np.ascontiguousarray(targets[:, axis], np.float32) for axis in (0, 1))
    for group in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        low, high = sources[group].min(axis=0).tolist(), sources[group].max(axis=0).tolist()
        squared_mm = sum(
            ((along - along.clip(low[axis], high[axis])) * pixel_mm[axis]) ** 2
            for axis, along in enumerate((rows, columns))
        )
        far = np.flatnonzero(squared_mm >= options.target_gap_mm**2)
        if len(far):
            yield Draw(group, _share(far, options, random))


def _share(rows: Indices, options: Options, random: np.random.Generator) -> Indices:
    kept = rows[random.random(len(rows), np.float32) < options.target_share]
    return kept if len(kept) else rows


def age_values(
    image: Image, mask: Mask, bright: Mask, size: int, pixel_mm: tuple[float, float], run: Run
) -> Image:
    """One value for each cell of the grid of patches; zero where its centre is outside `mask`."""
    options = run.options
    patch = (size, size, size if options.patches == "3d" else 1)
    centre = tuple((side + 1) // 2 - 1 for side in patch)
    # Padded so, the window at a voxel's index is the patch centred on that voxel.
    padding = [(before, side - 1 - before) for before, side in zip(centre, patch, strict=True)]
    windows = sliding_window_view(np.pad(image, padding), patch)
    possible = mask
    if options.reject_targets is not None:
        shares = np.pad(bright, padding).astype(np.float32)
        for axis, side in enumerate(patch):
            shares = sliding_window_view(shares, side, axis).mean(axis=-1)
        possible = mask & (shares <= options.reject_targets)
        if not possible.any():
            raise RefusedInputError("no_targets", "reject_targets: it leaves no target patch.")
    on_grid = np.zeros_like(mask)
    on_grid[tuple(slice(first, None, side) for first, side in zip(centre, patch, strict=True))] = 1
    cells = np.zeros(-(np.array(image.shape) // np.negative(patch)), np.float32)
    random = np.random.default_rng([options.seed, size])
    depth = image.shape[2] if options.patches == "3d" else 1
    for z in range(0, image.shape[2], depth):
        slab = np.s_[:, :, z : z + depth]
        sources, targets = np.argwhere(mask[slab] & on_grid[slab]), np.argwhere(possible[slab])
        if len(sources) and len(targets):
            pairs = draws(sources, targets, pixel_mm, options, random)
            values = _compared(windows[slab], sources, targets, pairs, run)
            cells[tuple(((sources + np.array([0, 0, z])) // patch).T)] = values
    return cells


def _compared(
    windows: Image, sources: Indices, targets: Indices, pairs: Iterator[Draw], run: Run
) -> Image:
    def patches(positions: Indices) -> Image:
        cut: Image = windows[tuple(positions.T)].reshape(len(positions), -1)
        return cut

    # Many draws take from the same patches, which are then cut only once.
    pool = patches(targets) if run.options.method == "iam" else None
    values = np.zeros(len(sources), np.float32)
    while batch := list(islice(pairs, _DRAWS_AT_ONCE)):
        answers = run.kernel.run(
            [patches(sources[draw.sources]) for draw in batch],
            [
                patches(targets[d.targets]) if pool is None else pool.take(d.targets, 0)
                for d in batch
            ],
            skip=0,
            count=averaged(run.options),
            alpha=run.options.alpha,
        )
        for draw, answer in zip(batch, answers, strict=True):
            values[draw.sources] = answer
    return values
