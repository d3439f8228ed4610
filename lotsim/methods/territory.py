"""Where the published methods may find a lesion: our stand-in for their white-matter masks."""

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Mask
from lotsim.methods.interface import Run

LEAST_WHITE_PRIOR = 0.3
CORTEX_MM = 3.0
NOISE_SD = 2.0
THIN_SLICE_MM = 2.0
"""Beyond this spacing, a voxel's neighbours are only those in its own slice."""


def white_territory(anatomy: Anatomy, run: Run) -> Mask:
    """The caller's mask, or white matter outside the ventricles and beneath the cortex."""
    white = anatomy.white_matter & ~anatomy.ventricles
    if "nawm_mask" in run.companions:
        return white
    return (
        white & (anatomy.white_prior > LEAST_WHITE_PRIOR) & (anatomy.sulcus_distance_mm > CORTEX_MM)
    )


def hyperintense(anatomy: Anatomy) -> Mask:
    """Brighter than white matter's noise. Most voxels are not, and need not be classified."""
    return anatomy.flair > 1 + NOISE_SD * anatomy.white_sd
