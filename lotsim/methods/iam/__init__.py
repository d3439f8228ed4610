"""`iam`, `ots-iam` and `lots-iam`: the irregularity age map (Rachmadi et al. 2018, section 2).

The three differ in how targets are drawn, which `sampling` holds, and in their thresholds.
"""

import numpy as np
from scipy.ndimage import binary_erosion

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image, Mask
from lotsim.errors import RefusedInputError
from lotsim.methods.contrasts import contrast
from lotsim.methods.iam.sampling import age_values
from lotsim.methods.interface import LesionMap, Run
from lotsim.methods.patches import spread, unit_scaled
from lotsim.methods.territory import white_territory
from lotsim.options import Options

SIZES = (1, 2, 4, 8)
THRESHOLDS = {"iam": 0.179, "ots-iam": 0.164}
LOTS_THRESHOLDS = {64: 0.228, 128: 0.213, 256: 0.194, 512: 0.179, 1024: 0.179, 2048: 0.159}
"""By the number of targets (Table 1)."""
BRIGHT_SD = 1.69
"""Above the mean of brain tissue (febrianrachmadi/lots-iam-gpu@cbf1891)."""


def threshold_for(options: Options) -> float:
    if options.method in THRESHOLDS:
        return THRESHOLDS[options.method]
    counts, thresholds = zip(*LOTS_THRESHOLDS.items(), strict=True)
    return round(float(np.interp(options.targets, counts, thresholds)), 3)


def bright_voxels(image: Image, mask: Mask) -> Mask:
    """The authors' first guess at lesions, by which targets are rejected."""
    values = image[mask]
    bright = image > values.mean() + BRIGHT_SD * values.std()
    return np.asarray(binary_erosion(bright, np.ones((2, 2, 1), bool)))


def age_map(image: Image, mask: Mask, pixel_mm: tuple[float, float], run: Run) -> Image:
    """Equations 2 and 3: the sizes blended, penalised by intensity, and scaled to 0..1."""
    cubes = run.options.patches == "3d"
    image = image * mask
    bright = bright_voxels(image, mask)
    blend = np.zeros_like(image)
    for size, weight in zip(SIZES, map(float, run.options.blend.split(",")), strict=True):
        if weight:
            cells = age_values(image, mask, bright, size, pixel_mm, run)
            cells = unit_scaled(cells, axis=(0, 1, 2) if cubes else (0, 1))
            blend += weight * spread(cells, size, image.shape, through_slices=cubes)
    return unit_scaled(blend * image, axis=(0, 1, 2))


def find_lesions(anatomy: Anatomy, run: Run) -> LesionMap:
    # The papers' fluid mask also holds the veins and meninges at the brain's edge.
    mask = binary_erosion(anatomy.brain, np.ones((3, 3, 1), bool), iterations=2) & ~anatomy.csf
    if not mask.any():
        raise RefusedInputError("no_tissue", "The masks leave no brain tissue. Check them.")
    image = anatomy.acquired
    if run.options.contrast == "t1":
        # Lesions are dark on a T1, and equation 3 would erase them.
        t1 = contrast(anatomy, "t1")
        image = np.maximum(np.percentile(t1[mask], 99.9) - t1, 0).astype(np.float32)
    ages = age_map(image, mask, anatomy.grid.spacing_mm[:2], run)
    return LesionMap(ages, ages * white_territory(anatomy, run), threshold_for(run.options))
