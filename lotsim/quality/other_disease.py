"""Signs of a mass, an infarct or a cavity, which the Fazekas scale does not grade.

Small-vessel disease and MS are about the same on both sides and spare the cortex, and the atrophy
of age is even too. So each sign compares a place with its mirror image.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lotsim.arrays import Image, Mask
from lotsim.grids.components import label, touching
from lotsim.grids.filters import smooth
from lotsim.quality.mirror import CELL_MM, SPACING_MM, MirroredHead, places


class LeastPatch(NamedTuple):
    """The least that a bright patch must have to be flagged."""

    grey_ml: float
    share: float
    """Of it in grey matter. Confluent disease strays there with up to 21 %."""
    peak: float = 0
    """Its brightness over white matter's."""
    unmarked: float = 0
    """The share of it that the segmentation leaves out. Confluent disease is nearly all marked."""


class Asymmetry(NamedTuple):
    bright_ml: float
    solid_ml: float
    lost_ml: float
    midline_shift_mm: float
    lighter_side_ml: float
    heavier_side_ml: float


LARGE_PATCH = LeastPatch(grey_ml=4.5, share=0.25)
FAINT_PATCH = LeastPatch(grey_ml=4.5, share=0.15, unmarked=0.6)
SMALL_PATCH = LeastPatch(grey_ml=1.3, share=0.45, peak=1.6)
SOLID_SIGMA_MM = 6
SOLID_EXCESS = {60: 0.7, 150: 0.9}
"""By the whole load in mL: how much more of a neighbourhood than of its mirror image a mass fills.

A ball 25 mm across gives 0.75. Small-vessel disease gets that solid only when it is very heavy.
"""
LOST_CORE_ML = 5
BRIGHTER_BY = 0.15
"""Than its mirror image, as a log ratio."""
_TISSUE_ABOVE = 0.7
_SHIFTS = np.arange(-10, 11)
"""Of the mirror image, in cells; the midline moves half as far."""


def _tissue_mean(image: Image, tissue: Mask, weight: Image) -> Image:
    total = smooth(image * tissue, SPACING_MM, 3)
    return np.asarray(total / np.maximum(weight, np.float32(0.05)), np.float32)


def brightness_over_mirror(head: MirroredHead) -> Image:
    """The log ratio of tissue to its mirror image, without a coil's slope from left to right."""
    tissue = head.flair > _TISSUE_ABOVE
    weight = smooth(tissue, SPACING_MM, 3)
    paired = head.seen & (weight > 0.3) & (weight[::-1] > 0.3)
    level = np.log(np.maximum(_tissue_mean(head.acquired, tissue, weight), np.float32(1e-20)))
    ratio = (level - level[::-1])[paired]
    x, y, z = places().mni_mm[:, paired] / 60
    terms = np.stack([x, x * y, x * z], axis=1)
    misfit = ratio - terms @ np.linalg.lstsq(terms[::7], np.clip(ratio[::7], -0.3, 0.3))[0]
    for limit in (0.15, 0.1, 0.07):
        normal = np.flatnonzero(np.abs(misfit) < limit)[::7]
        misfit = ratio - terms @ np.linalg.lstsq(terms[normal], ratio[normal])[0]
    over = np.zeros_like(head.flair)
    over[paired] = misfit
    return over * tissue


def _bright_region(head: MirroredHead) -> Mask:
    """What is brighter than its mirror image and takes in the cortex or the deep grey matter."""
    bright = ndimage.binary_opening((brightness_over_mirror(head) > BRIGHTER_BY) & (head.flair > 1))
    parts, count = label(bright, corners=False)
    grey = places().grey & places().inner
    grey_ml = np.bincount(parts[grey], minlength=count + 1) * head.cell_ml
    found = np.zeros(bright.shape, bool)
    for number in np.flatnonzero(grey_ml[1:] >= SMALL_PATCH.grey_ml) + 1:
        part = parts == number
        patch = LeastPatch(
            grey_ml=grey_ml[number],
            share=grey_ml[number] / head.volume_ml(part),
            peak=np.percentile(head.flair[part], 90),
            unmarked=1 - head.lesion[part].mean(),
        )
        if np.greater_equal(patch, (LARGE_PATCH, FAINT_PATCH, SMALL_PATCH)).all(axis=1).any():
            found |= part
    return found


def _solid_lesion_ml(head: MirroredHead) -> float:
    """A mass inside white matter, which the ordinary lesions around it do not hide."""
    density = smooth(head.lesion, SPACING_MM, SOLID_SIGMA_MM)
    excess = (density - density[::-1]) * head.seen
    least = np.interp(head.volume_ml(head.lesion), [*SOLID_EXCESS], [*SOLID_EXCESS.values()])
    if excess.max() < least:
        return 0
    return head.volume_ml(head.lesion[touching(excess > 0.25, excess >= least)])


def _solid(head: MirroredHead) -> Image:
    return np.asarray(np.clip((head.flair - 0.3) / 0.5, 0, 1), np.float32)


def _lost_region(head: MirroredHead) -> Mask:
    """Fluid, or no brain at all, where the other side has tissue."""
    solid = smooth(_solid(head), SPACING_MM, 3)
    where = places()
    core = ndimage.binary_opening((solid < 0.35) & (solid[::-1] > 0.7) & head.seen & where.inner)
    parts, count = label(core, corners=False)
    # Healthy ventricles are often unequal, so they count for less.
    weights = np.where(where.near_ventricles[core], 0.3, 1)
    large = np.bincount(parts[core], weights, count + 1) * head.cell_ml >= LOST_CORE_ML
    if not large.any():
        return np.zeros(core.shape, bool)
    return touching((solid[::-1] - solid > 0.3) & head.seen & where.brain, large[parts])


def _midline_shift_mm(head: MirroredHead) -> float:
    """How far the plane about which the ventricles are symmetric lies from the brain's own."""
    x, y, z = places().mni_mm
    middle = (np.abs(x) <= 30) & (np.abs(y) <= 30) & (z >= 0) & (z < 42) & head.seen
    solid = _solid(head)
    here = solid[middle]
    if here.size < 100 or here.std() < 0.05:
        return 0
    here -= here.mean()
    likeness = []
    for shift in _SHIFTS:
        there = np.roll(solid[::-1], shift, axis=0)[middle]
        there -= there.mean()
        likeness.append(here @ there / max(np.linalg.norm(here) * np.linalg.norm(there), 1e-6))
    best = int(np.argmax(likeness))
    # Unequal ventricles move the best plane too, but make it little better than the midline.
    clear = likeness[best] > max(0.5, likeness[len(_SHIFTS) // 2] + 0.35)
    return abs(int(_SHIFTS[best])) * CELL_MM / 2 if clear else 0


def asymmetry(head: MirroredHead) -> Asymmetry:
    bright, lost = _bright_region(head), _lost_region(head)
    x = places().mni_mm[0]
    lighter_ml, heavier_ml = sorted(head.volume_ml(head.lesion[side]) for side in (x < 0, x > 0))
    return Asymmetry(
        bright_ml=round(head.volume_ml(bright), 1),
        solid_ml=round(_solid_lesion_ml(head), 1),
        lost_ml=round(head.volume_ml(lost & ~bright), 1),
        midline_shift_mm=_midline_shift_mm(head),
        lighter_side_ml=round(lighter_ml, 1),
        heavier_side_ml=round(heavier_ml, 1),
    )
