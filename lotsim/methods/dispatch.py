"""Running the method that the options name, and thresholding its map as they ask."""

from dataclasses import replace

from lotsim.anatomy.model import Anatomy
from lotsim.methods.catalogue import METHODS
from lotsim.methods.interface import LesionMap, Run
from lotsim.methods.locate import locally_thresholded
from lotsim.methods.model_file import read_model
from lotsim.methods.trees import Trees


def find_lesions(anatomy: Anatomy, run: Run) -> LesionMap:
    method = METHODS[run.options.method].load()
    if run.model is None:
        return method(anatomy, run)
    model = read_model(run.model)
    given = [name for name in model.card.inputs if getattr(anatomy, name) is not None]
    model.card.check_request(run.options, given)
    found = method(anatomy, run)
    if run.options.thresholding == "locate":
        return locally_thresholded(found, anatomy, Trees.stored(model, "locate"))
    return replace(found, threshold=model.card.threshold or found.threshold)
