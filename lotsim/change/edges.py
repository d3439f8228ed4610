"""Growth by less than a voxel, which is how confluent disease mostly spreads.

It is the boundary shift integral (Freeborough and Fox 1997), taken at the edges of lesions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsim.arrays import Mask
from lotsim.change.matching import Matched
from lotsim.change.midspace import MidSpace
from lotsim.grids.distance import within
from lotsim.measures.lesions import Voxels

EDGE_MM = 2.0
"""How far outside its mask a lesion's blurred edge reaches."""
LIMIT_SHARE = 0.03
LIMIT_SHARE_PER_MM = 0.035
"""Repositioning shifts edges by up to this share of the lesions; unequal blur adds to it."""
LEAST_LIMIT_ML = 0.1
"""A few small lesions have too little edge for noise to average out."""


class EdgeShift(NamedTuple):
    voxels: Voxels
    swept_ml: NDArray[np.float64]
    """For each of those voxels; negative where an edge drew back."""
    limit_ml: float
    """The most that chance explains."""

    @property
    def net_ml(self) -> float:
        return float(self.swept_ml.sum())

    @property
    def counts(self) -> bool:
        return abs(self.net_ml) > self.limit_ml


NO_SHIFT = EdgeShift(np.empty((0, 3), np.intp), np.empty(0), 0.0)


def edge_shift(space: MidSpace, matched: Matched, stayed: Mask, changed: Mask) -> EdgeShift:
    spacing = space.spacing_mm
    measurable = matched.tissue & space.interior & ~within(changed, spacing, EDGE_MM)
    if not (inside := stayed & measurable).any():
        return NO_SHIFT
    where = within(inside, spacing, EDGE_MM) & measurable
    plateau = float(np.percentile((matched.baseline + matched.followup)[inside], 75)) / 2
    contrast = max(plateau - matched.white_level, 0.1)
    # The middle half of the contrast is blind to noise in white matter and inside the lesion.
    low, window = matched.white_level + contrast / 4, contrast / 2
    before, after = (
        np.clip((image[where] - low) / window, 0, 1).astype(np.float64)
        for image in (matched.baseline, matched.followup)
    )
    share = LIMIT_SHARE + LIMIT_SHARE_PER_MM * matched.blur_mm
    limit_ml = max(share * int(inside.sum()) * space.voxel_ml, LEAST_LIMIT_ML)
    return EdgeShift(np.argwhere(where), (after - before) * space.voxel_ml, limit_ml)
