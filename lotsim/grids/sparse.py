"""Growing and labelling on a list of voxels, which is far quicker than on their whole grid."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lotsim.arrays import Image

Indices = NDArray[np.intp]


class VoxelList:
    """Voxels as (3, n) indices, in the order in which `np.nonzero` gives them."""

    def __init__(self, voxels: Indices) -> None:
        # A spare place at the end of each row keeps a step from wrapping onto the next.
        _, ny, nz = voxels.max(axis=1, initial=0) + 2
        self._strides = np.array([ny * nz, nz, 1])
        self._places = self._strides @ voxels

    def _pairs(self, step: Sequence[int]) -> tuple[Indices, Indices]:
        """The voxels that have a neighbour at this step, and those neighbours."""
        wanted = self._places + self._strides @ step
        found = np.minimum(np.searchsorted(self._places, wanted), len(wanted) - 1)
        have = np.flatnonzero(self._places[found] == wanted)
        return have, found[have]

    def parts(self) -> Indices:
        """A number from 0 that is shared by voxels that touch by a face, an edge or a corner."""
        steps = [step for step in product((-1, 0, 1), repeat=3) if step > (0, 0, 0)]
        first, second = np.concatenate([self._pairs(step) for step in steps], axis=1)
        graph = coo_array((np.ones(len(first), bool), (first, second)), [len(self._places)] * 2)
        return np.asarray(connected_components(graph, directed=False)[1], np.intp)

    def grown(self, seeds: Image, limits: Image, steps: Sequence[int]) -> Image:
        """Spread `seeds` by up to `steps` along each axis, never exceeding `limits` on the way.

        Thresholding the answer is growing the thresholded seeds inside the thresholded limits.
        """
        levels = np.minimum(seeds, limits)
        pairs = [self._pairs(step) for step in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
        turns = sorted(((k + 0.5) / n, axis) for axis, n in enumerate(steps) for k in range(n))
        for _, axis in turns:
            lower, upper = pairs[axis]
            from_lower = levels[lower]
            levels[lower] = np.maximum(from_lower, levels[upper])
            levels[upper] = np.maximum(levels[upper], from_lower)
            np.minimum(levels, limits, out=levels)
        return levels
