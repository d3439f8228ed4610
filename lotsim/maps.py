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
    threshold: float
    working_segmentation: Mask
    """The one exception: on the anatomy's grid."""


def on_input_grid(
    anatomy: Anatomy, found: LesionMap, threshold: float, companions: Mapping[str, Image]
) -> Maps:
    grid = anatomy.grid
    regions = grid.labels_to_input(region_map(anatomy))
    # A caller's mask holds to the voxel, although the working grid may be coarser.
    if "brain_mask" in companions:
        regions *= companions["brain_mask"] > 0.5
    brain = regions > 0

    def inside_brain(image: Image) -> Image:
        # In place and in the box alone: the input's grid may be many times the working one's size.
        whole = grid.image_to_input(image)
        boxed = grid.axial(whole)[grid.box]
        boxed *= grid.axial(brain)[grid.box]
        boxed.clip(0, 1, out=boxed)
        return whole

    irregularity, score = inside_brain(found.irregularity), inside_brain(found.score)
    for excluded in companions.keys() & {"csf_mask", "cortex_mask"}:
        score *= companions[excluded] <= 0.5
    level = np.float32(threshold)
    return Maps(
        irregularity, score, score >= level, brain, regions, threshold, found.score >= level
    )
