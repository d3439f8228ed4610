"""SSLM's ensemble: classifiers on the centres of different clusterings (Qin et al. 2018, II-B)."""

import numpy as np
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from lotsim.arrays import Image, Mask
from lotsim.methods.sslm.margin import find_outliers
from lotsim.options import Options

PATCHES_PER_CLUSTER = 20
CLUSTERING_ROUNDS = 5
LEAST_LABELLED_SHARE = 0.02


def vote(
    patches: Image, candidates: Mask, lesion: Image, normal: Image, share: float, options: Options
) -> Image:
    """For each candidate among `patches`, the share of classifiers that call it lesion.

    `lesion` and `normal` are labelled patches, of which each classifier draws a few, with
    `share` of them lesion where there are enough.
    """
    wanted = np.clip(share, LEAST_LABELLED_SHARE, 1 - LEAST_LABELLED_SHARE)
    lesions = int(np.clip(round(wanted * options.labelled_voxels), 1, options.labelled_voxels - 1))
    asked = patches[candidates]
    votes = np.zeros(len(asked), np.float32)
    # With more threads, the centres would depend on the order in which they finish.
    with threadpool_limits(1):
        for member in range(options.ensemble):
            random = np.random.default_rng([options.seed, member])
            clustering = _clustering(patches, options.clusters, random)
            parts = (
                clustering.cluster_centers_,
                _some(lesion, lesions, random),
                _some(normal, options.labelled_voxels - lesions, random),
            )
            known = np.repeat(np.array([0, -1, 1], np.int8), [len(part) for part in parts])
            outliers = find_outliers(np.concatenate(parts, dtype=np.float64), known)
            votes += outliers[clustering.predict(asked)]
    return votes / np.float32(options.ensemble)


def _some(rows: Image, count: int, random: np.random.Generator) -> Image:
    return rows[random.choice(len(rows), min(count, len(rows)), replace=False)]


def _clustering(patches: Image, clusters: int, random: np.random.Generator) -> KMeans:
    sample = _some(patches, PATCHES_PER_CLUSTER * clusters, random)
    start = np.unique(sample[:clusters], axis=0)
    return KMeans(len(start), init=start, n_init=1, max_iter=CLUSTERING_ROUNDS).fit(sample)
