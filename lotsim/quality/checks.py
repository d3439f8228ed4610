"""Checks of the anatomy, made before lesions are looked for."""

from lotsim.anatomy.model import Anatomy
from lotsim.result import Notice


def check_anatomy(anatomy: Anatomy) -> tuple[dict[str, float], list[Notice]]:
    return {"atlas_correlation": anatomy.atlas_correlation, "coverage": anatomy.coverage}, []
