"""`lots-im`, the default: the calibrated irregularity map, thresholded by anatomy."""

from lotsim.anatomy.model import Anatomy
from lotsim.methods.calibration import blended, irregularity_by_size, to_unit_range
from lotsim.methods.interface import LesionMap, Run


def find_lesions(anatomy: Anatomy, run: Run) -> LesionMap:
    irregularity = blended(irregularity_by_size(anatomy, run)) * anatomy.tissue
    allowed = anatomy.white_matter & ~anatomy.ventricles & (anatomy.sulcus_distance_mm > 3)
    needed = 1.5 + 3 * (1 - anatomy.white_prior)
    score = irregularity / (irregularity + needed) * allowed
    return LesionMap(to_unit_range(irregularity), score, 0.5)
