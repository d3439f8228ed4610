"""Skull, scalp, face and neck, drawn around the template's brain."""

from functools import cache

import numpy as np

from lotsim.arrays import Image
from lotsim.synthetic.contrasts import BONE, SIGNALS, Contrast, Signals
from lotsim.synthetic.fields import blur, distance_mm, positions_mm, ramp, texture
from lotsim.synthetic.template import COARSE_MNI, refine, template

Point = tuple[float, float, float]

SCALP_MM = 17


@cache
def surroundings(contrast: Contrast) -> Image:
    """The image of a head whose skull holds fluid alone."""
    signals = SIGNALS[contrast]
    rng = np.random.default_rng(0)
    brain = blur(template().brain[::2, ::2, ::2], COARSE_MNI, 3) > 0.4
    outside_mm = blur(distance_mm(brain, COARSE_MNI, 30), COARSE_MNI, 2)
    shape = brain.shape
    x, y, z = positions_mm(shape, COARSE_MNI)

    def beyond_mm(centre: Point, radii: Point) -> Image:
        """Roughly the distance outside an ellipsoid and its mirror image; negative inside."""
        terms = zip((abs(x), y, z), centre, radii, strict=True)
        radius = np.sqrt(sum(((at - middle) / half) ** 2 for at, middle, half in terms))
        return np.asarray((radius - 1) * min(radii), np.float32)

    above_skin_mm = np.minimum.reduce(
        [
            outside_mm - SCALP_MM,
            beyond_mm((0, 20, -58), (74, 62, 70)),  # face
            beyond_mm((0, -32, -70), (74, 76, 70)),  # neck
            beyond_mm((0, 78, -52), (13, 17, 30)),  # nose
        ]
    )
    above_skin_mm = blur(above_skin_mm, COARSE_MNI, 3)

    fatty = ramp(texture(shape, COARSE_MNI, 5, rng), 0.4, 1.6)
    inside = signals.muscle + fatty * (signals.fat - signals.muscle)
    for centre, radii, signal in _organs(signals):
        inside += ramp(beyond_mm(centre, radii), 1, -1) * (signal - inside)
    marrow = signals.marrow * ramp(texture(shape, COARSE_MNI, 9, rng), -2, 1.5)

    depth_mm = refine(outside_mm)
    image = BONE + ramp(depth_mm, 2.8, 1.8) * (signals.fluid - BONE)
    image += ramp(abs(depth_mm - 6), 2, 0.5) * refine(marrow)
    image += ramp(depth_mm, 9, 10.5) * (refine(inside) - BONE)
    skin_mm = refine(above_skin_mm)
    image += ramp(skin_mm, -6.5, -4.5) * (signals.fat - image)
    image *= ramp(skin_mm, 0.5, -2)
    # Or the tip of the nose would be drawn out to the edge of the scan.
    image[:, -1] = 0
    return image


def _organs(signals: Signals) -> list[tuple[Point, Point, float]]:
    """Centre, radii and brightness in MNI space, each drawn over those before it."""
    return [
        ((30, 48, -36), (19, 28, 17), signals.fat),  # orbits
        ((33, 62, -36), (13, 13, 13), signals.fluid),  # eyes
        ((0, 50, -48), (12, 42, 22), 0.05),  # nasal cavity
        ((0, 55, -52), (3, 36, 20), 1.2),  # nasal septum
        ((27, 44, -68), (14, 18, 13), 0.03),  # maxillary sinuses
        ((0, 10, -40), (13, 13, 9), 0.03),  # sphenoid sinus
        ((52, -28, -48), (20, 13, 13), 0.05),  # petrous bones
    ]
