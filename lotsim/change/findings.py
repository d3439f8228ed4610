"""What a rule of change returns. Every array is in the mid-space."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from lotsim.arrays import Mask
from lotsim.change.result import Kind, Rating
from lotsim.measures.lesions import Voxels

SMALLEST_ML = 0.014
"""A ball of 3 mm, the least that the McDonald criteria call a lesion."""


@dataclass(frozen=True)
class Patch:
    kind: Kind
    voxels: Voxels

    @property
    def sign(self) -> int:
        return 1 if self.kind in ("new", "enlarging") else -1


@dataclass(frozen=True)
class Findings:
    grew: Mask
    shrank: Mask
    stayed: Mask
    patches: list[Patch]
    gain: float
    loss: float
    """What grew and what shrank, each as a volume weighted by irregularity."""
    edge_shift_ml: float = 0.0
    edge_shift_limit_ml: float = 0.0

    @property
    def progression(self) -> Rating:
        """Rachmadi et al. 2020, section 7.2.2: the net gain, as a share of the gain."""
        share = (self.gain - self.loss) / self.gain if self.gain > 0 else 0.0
        return "moderate-high" if share > 0.5 else "low-moderate" if share >= 0.25 else "none-low"


def classified(parts: list[Voxels], old: Mask, kinds: tuple[Kind, Kind], least: int) -> list[Patch]:
    """A part is of the second kind if `least` voxels of `old` lie in it or next to it."""
    lesions = KDTree(np.argwhere(old))
    patches = []
    for voxels in parts:
        near = set().union(*lesions.query_ball_point(voxels, 1, p=np.inf))
        patches.append(Patch(kinds[len(near) >= least], voxels))
    return patches
