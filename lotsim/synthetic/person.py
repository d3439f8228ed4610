"""One synthetic person's tissues and disease, on the template's grid."""

from dataclasses import dataclass

import numpy as np

from lotsim.arrays import Image, Mask
from lotsim.scan import voxel_ml
from lotsim.synthetic.contrasts import SIGNALS, Contrast
from lotsim.synthetic.fields import blur, box_around, distance_mm, positions_mm, ramp, texture
from lotsim.synthetic.painting import Disease, add_confluent, add_focal, ovoid
from lotsim.synthetic.surroundings import surroundings
from lotsim.synthetic.template import COARSE_MNI, LIFE, MNI, SHAPE, refine, template
from lotsim.synthetic.ventricles import widening

WIDEST_VENTRICLES_MM = 6
LINING_CONTRAST = 0.35
MASS_CONTRAST = 0.7
# In the right frontoparietal lobe, so that a mass takes in cortex as well as white matter.
MASS_VOXEL = (98 + 38, 134 - 12, 72 + 30)
CHOROID_VOXELS = [(98 + side, 134 - 39, 72 + 10) for side in (-26, 26)]


@dataclass(frozen=True)
class Person:
    grey: Image
    white: Image
    brain: Mask
    ventricles: Mask
    lesion_share: Image
    mass: Mask
    excess: Image
    """What lesions, mass and ventricular lining add on FLAIR."""
    mottle: Image
    grey_gain: float
    """Scanners differ in how far grey matter stands out from white."""

    def image(self, contrast: Contrast) -> Image:
        signals = SIGNALS[contrast]
        grey = 1 + self.grey_gain * (signals.grey - 1)
        image = self.white * (1 - signals.fluid) + self.grey * (grey - signals.fluid)
        image += signals.lesion_gain * self.excess
        image += surroundings(contrast)
        image *= self.mottle
        return image


def make_person(
    seed: int, lesion_ml: float, confluent_ml: float, atrophy: float, mass_ml: float
) -> Person:
    # A stream for each part, so that asking for one kind of disease leaves the rest as it was.
    mottle_rng, focal_rng, caps_rng, confluent_rng, mass_rng = np.random.default_rng(seed).spawn(5)
    grey, white, ventricles = _tissues(atrophy)
    disease = Disease.none(SHAPE)
    x, y, z = positions_mm(SHAPE, MNI)
    cerebral_white = (white > 0.6) & ((z > -8) | ((z > -20) & (abs(x) > 28) & (y > -70)))
    # The maps take much of the thalami and basal ganglia for white matter.
    cerebral_white &= (abs(x) > 27) | (y < -34) | (y > 14) | (z > 18)
    if lesion_ml:
        # As in MS, about half of the load lies against the ventricles.
        add_confluent(disease, LIFE, cerebral_white, ventricles, lesion_ml / 2, caps_rng, 0.7)
        free = cerebral_white & (disease.share == 0)
        add_focal(disease, LIFE, free, _diameters_mm(lesion_ml / 2, focal_rng), focal_rng)
    if confluent_ml:
        add_confluent(disease, LIFE, cerebral_white, ventricles, confluent_ml, confluent_rng)

    mass, excess = np.zeros(SHAPE, bool), disease.excess
    if mass_ml:
        box, share = _mass(mass_ml, template().brain & ~ventricles, seed)
        mass[box] = share >= 0.5
        # Swelling closes the sulci and hides the border between grey and white matter.
        grey[box] *= 1 - share
        white[box] += share * (1 - white[box])
        uneven = 1 + 0.15 * texture(share.shape, LIFE, 7, mass_rng)
        excess[box] = np.maximum(excess[box], share * MASS_CONTRAST * uneven)
    solid = grey + white
    excess *= solid

    box, _ = box_around(ventricles, LIFE, 4)
    lining = ramp(distance_mm(ventricles[box], LIFE, 3), 2, 1) * ~ventricles[box]
    lining *= solid[box] * (1 + 0.25 * texture(lining.shape, LIFE, 8, mottle_rng))
    excess[box] = np.maximum(excess[box], LINING_CONTRAST * lining - 0.2 * grey[box])

    mottle = 1 + 0.025 * texture(SHAPE, LIFE, 2.5, mottle_rng)
    mottle += 0.02 * texture(SHAPE, LIFE, 10, mottle_rng)
    share = disease.share * solid
    _add_choroid_plexus(grey, ventricles, mottle_rng)
    gain = float(mottle_rng.uniform(0.9, 1.5))
    return Person(grey, white, template().brain, ventricles, share, mass, excess, mottle, gain)


def _mass(volume_ml: float, room: Mask, seed: int) -> tuple[tuple[slice, ...], Image]:
    diameter_mm = (6000 * volume_ml / np.pi) ** (1 / 3)
    # The skull and the ventricles cut into it, so its size is corrected by what it lacks.
    for _ in range(3):
        box, share = ovoid(SHAPE, LIFE, MASS_VOXEL, diameter_mm, np.random.default_rng(seed))
        share *= room[box]
        diameter_mm *= (volume_ml / (float(share.sum()) * voxel_ml(LIFE))) ** (1 / 3)
    return box, share


def _add_choroid_plexus(grey: Image, ventricles: Mask, rng: np.random.Generator) -> None:
    for voxel in CHOROID_VOXELS:
        box, share = ovoid(SHAPE, LIFE, voxel, 9, rng)
        grey[box] = np.where(ventricles[box], np.maximum(grey[box], share), grey[box])


def _tissues(atrophy: float) -> tuple[Image, Image, Mask]:
    """The template is an average and so is blurred; one person's borders are sharp."""
    source = template()
    white, solid, ventricles = source.white, source.grey + source.white, source.ventricles
    if atrophy:
        moved = widening(ventricles, LIFE, atrophy * WIDEST_VENTRICLES_MM)
        white, solid, ventricles = moved.image(white), moved.image(solid), moved.ventricles
    # Averaging leaves each sulcus as a shallow dip, which this deepens.
    around = refine(blur(solid[::2, ::2, ::2], COARSE_MNI, 3))
    solid = solid + 2 * np.minimum(solid - around, 0)
    solid = ramp(solid, 0.45 + 0.3 * atrophy, 0.8 + 0.15 * atrophy) * source.brain

    box, _ = box_around(ventricles, LIFE, 4)
    wall = distance_mm(ventricles[box], LIFE, 3) < 2.5
    solid[box] = np.where(wall, ramp(blur(ventricles[box], LIFE, 0.5), 0.9, 0.1), solid[box])
    white = ramp(white, 0.25, 0.7)
    # The maps count the blurred edge of white matter and ventricle as grey matter.
    nearby = blur(white[box], LIFE, 2) / np.maximum(blur(solid[box], LIFE, 2), 0.1)
    white[box] = np.where(wall, np.maximum(white[box], ramp(nearby, 0.2, 0.5)), white[box])
    white *= solid
    return solid - white, white, ventricles


def _diameters_mm(volume_ml: float, rng: np.random.Generator) -> list[float]:
    """Many small lesions and a few large ones, which together hold the volume."""
    diameters = []
    left_mm3 = 1000 * volume_ml
    while left_mm3 > 4:
        drawn_mm = float(np.clip(rng.lognormal(np.log(7), 0.35), 3, 14))
        diameters.append(min(drawn_mm, (6 * left_mm3 / np.pi) ** (1 / 3)))
        left_mm3 -= np.pi / 6 * diameters[-1] ** 3
    return diameters
