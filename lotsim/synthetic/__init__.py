"""Synthetic heads with known lesions, and known changes to make to real scans."""

from lotsim.synthetic.artefacts import add_bias, add_ghosts, add_noise
from lotsim.synthetic.cases import STANDARD_CASES, standard_head
from lotsim.synthetic.geometry import change_resolution, cut_vertex, move_rigidly
from lotsim.synthetic.head import SyntheticHead, synthetic_head
from lotsim.synthetic.painting import paint_confluent, paint_focal
from lotsim.synthetic.ventricles import enlarge_ventricles

__all__ = [
    "STANDARD_CASES",
    "SyntheticHead",
    "add_bias",
    "add_ghosts",
    "add_noise",
    "change_resolution",
    "cut_vertex",
    "enlarge_ventricles",
    "move_rigidly",
    "paint_confluent",
    "paint_focal",
    "standard_head",
    "synthetic_head",
]
