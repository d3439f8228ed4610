"""A method's answer carried back to the input's own grid."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lotsim.anatomy.model import Anatomy
from lotsim.anatomy.regions import region_map
from lotsim.arrays import Image, Labels, Mask
from lotsim.methods.interface import LesionMap


@dataclass(frozen=True)
class Maps:
    """The images of a result, on the input's grid."""

    irregularity: Image
    score: Image
    segmentation: Mask
    brain: Mask
    regions: Labels


def on_input_grid(
    anatomy: Anatomy, found: LesionMap, threshold: float, companions: Mapping[str, Image]
) -> Maps:
    grid = anatomy.grid
    regions = grid.labels_to_input(region_map(anatomy))
    # A caller's mask holds to the voxel, although the working grid may be coarser.
    if "brain_mask" in companions:
        regions *= companions["brain_mask"] > 0.5
    brain = regions > 0
    irregularity, score = (
        np.clip(grid.image_to_input(image), 0, 1) * brain
        for image in (found.irregularity, found.score)
    )
    if "csf_mask" in companions:
        score *= companions["csf_mask"] <= 0.5
    return Maps(irregularity, score, score >= np.float32(threshold), brain, regions)
