"""`lots-im-refined`: boosted trees on the irregularity maps and anatomy."""

import numpy as np
from scipy.special import expit

from lotsim.anatomy.model import Anatomy
from lotsim.methods.interface import LesionMap, Run
from lotsim.methods.model_file import read_model
from lotsim.methods.refined.features import Features
from lotsim.methods.trees import Trees

THRESHOLD = 0.5


def find_lesions(anatomy: Anatomy, run: Run) -> LesionMap:
    model = read_model(run.model)
    features = Features(anatomy, run)
    score = np.zeros_like(anatomy.flair)
    if features.candidates.any():
        rows = features.rows(features.candidates, model.card.inputs)
        score[features.candidates] = expit(Trees.stored(model, "trees").total(rows))
    return LesionMap(features.irregularity, score, THRESHOLD)
