"""Running the method that the options name."""

from lotsim.anatomy.model import Anatomy
from lotsim.methods.catalogue import METHODS
from lotsim.methods.interface import LesionMap, Run


def find_lesions(anatomy: Anatomy, run: Run) -> LesionMap:
    return METHODS[run.options.method].load()(anatomy, run)
