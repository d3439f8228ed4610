"""Growth by less than a voxel, which is how confluent disease mostly spreads.

It is the boundary shift integral (Freeborough and Fox 1997), taken at the edges of lesions.
"""

import numpy as np

from lotsim.arrays import Mask
from lotsim.change.matching import Matched
from lotsim.change.midspace import MidSpace
from lotsim.grids.distance import within

EDGE_MM = 2.0
"""How far outside its mask a lesion's blurred edge reaches."""
LIMIT_SHARE = 0.03
LIMIT_SHARE_PER_MM = 0.02
"""Repositioning shifts edges by up to this share of the lesions; unequal blur adds to it."""
LEAST_LIMIT_ML = 0.1
"""A few small lesions have too little edge for noise to average out."""


def edge_shift(
    space: MidSpace, matched: Matched, stayed: Mask, changed: Mask
) -> tuple[float, float]:
    """The net volume that the edges swept, and the most that chance explains, both in mL."""
    spacing = space.spacing_mm
    measurable = matched.tissue & space.interior & ~within(changed, spacing, EDGE_MM)
    if not (inside := stayed & measurable).any():
        return 0.0, 0.0
    where = within(inside, spacing, EDGE_MM) & measurable
    plateau = float(np.percentile((matched.baseline + matched.followup)[inside], 75)) / 2
    contrast = max(plateau - matched.white_level, 0.1)
    # The middle half of the contrast is blind to noise in white matter and inside the lesion.
    low, window = matched.white_level + contrast / 4, contrast / 2
    before, after = (
        float(np.clip((image[where] - low) / window, 0, 1).sum(dtype=np.float64))
        for image in (matched.baseline, matched.followup)
    )
    share = LIMIT_SHARE + LIMIT_SHARE_PER_MM * matched.blur_mm
    limit_ml = max(share * int(inside.sum()) * space.voxel_ml, LEAST_LIMIT_ML)
    return (after - before) * space.voxel_ml, limit_ml
