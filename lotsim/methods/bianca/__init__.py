"""`bianca` (Griffanti et al. 2016), with the options that Sundaresan et al. 2018 tried."""

import numpy as np

from lotsim.anatomy.model import Anatomy
from lotsim.methods.bianca.classifiers import lesion_probability
from lotsim.methods.bianca.features import describe
from lotsim.methods.interface import LesionMap, Run
from lotsim.methods.lesion_prior import prior_at, stored_prior
from lotsim.methods.model_file import read_model
from lotsim.methods.territory import hyperintense, white_territory

THRESHOLDS = {"knn": 0.9, "forest": 0.9, "network": 0.8, "svm": 0.3, "adaboost": 0.7}
MULTIPLIED_THRESHOLD = 0.1
"""Sundaresan et al. 2018, sections 3.2 and 3.1."""


def find_lesions(anatomy: Anatomy, run: Run) -> LesionMap:
    model = read_model(run.model)
    settings = model.card.training
    where = white_territory(anatomy, run) & hyperintense(anatomy)
    rows = describe(anatomy, where, model.card.inputs, settings.patch_voxels)
    prior = np.ones(len(rows), np.float32)
    if settings.prior != "none" and where.any():
        prior = prior_at(stored_prior(model, run.options.age_years), anatomy.mni_mm[:, where])
    if settings.prior == "feature":
        rows = np.column_stack([prior, rows])
    centre, scale = (model.array(name, np.float32, rows.shape[1]) for name in ("centre", "scale"))
    probability = np.zeros_like(anatomy.flair)
    probability[where] = lesion_probability(model, (rows - centre) * scale)
    if settings.prior == "multiply":
        probability[where] *= prior
        return LesionMap(probability, probability, MULTIPLIED_THRESHOLD)
    return LesionMap(probability, probability, THRESHOLDS[settings.classifier])
