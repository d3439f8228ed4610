"""Telling the lateral ventricles from the sulci."""

from collections.abc import Sequence

import numpy as np

from lotsim.anatomy.priors import Priors
from lotsim.arrays import Image, Mask
from lotsim.grids.components import filled, touching
from lotsim.grids.distance import within
from lotsim.grids.filters import bounding_box

CSF_BELOW = 0.65
"""Of white matter: a voxel darker than this is at least about half fluid."""
SEPTUM_HALF_WIDTH_MM = 3.5


def lateral_ventricles(csf: Mask, priors: Priors, spacing: Sequence[float]) -> Mask:
    """Their fluid, closed over what hangs inside them: the septum and the choroid plexus."""
    territory = priors.ventricle_territory > 0.5
    found = np.zeros_like(csf)
    if not territory.any():
        return found
    box = bounding_box(territory)
    seeds = (priors.ventricles[box] > 0.5) | (priors.horns[box] > 0.2)
    fluid = touching(csf[box] & territory[box], seeds)
    closed = ~within(~within(fluid, spacing, SEPTUM_HALF_WIDTH_MM), spacing, SEPTUM_HALF_WIDTH_MM)
    found[box] = filled(closed) & territory[box]
    return found


def sulci(csf: Mask, brain: Mask, ventricles: Mask, white_prior: Image) -> Mask:
    """The fluid around the brain. A cavity in white matter, such as a lacune, is not part of it."""
    return ~brain | (csf & ~ventricles & (white_prior < 0.8))
