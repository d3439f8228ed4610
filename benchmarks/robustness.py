"""How steady a volume is, and how true it is for heavy disease, on sites left out of training.

python -m benchmarks.robustness SCANS --folds FOLDS
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy import METHODS, masks_by_method
from benchmarks.folds import without_site
from benchmarks.tables import print_table
from lotsim.arrays import Mask
from lotsim.evaluation import Case, read_cases
from lotsim.io import read_companion, read_scan
from lotsim.scan import Scan, voxel_ml
from testbed.variations import VARIATIONS, aged

LEAST_ML = 2
"""Below this, one small lesion is a large share."""
PAINTED_ML = (30, 80, 150)
ON_EVERY_SCAN = [name for name in VARIATIONS if name.startswith(("5 % more noise", "turned"))]
"""The other changes move a volume less, and are made to one scan of each site."""


def volumes_ml(scan: Scan, seed: int = 0) -> np.ndarray:
    masks = masks_by_method(scan, seed=seed).values()
    return np.array([np.count_nonzero(mask) for mask in masks]) * voxel_ml(scan.affine)


def labelled(cases: Sequence[Case]) -> Iterator[tuple[Case, Scan, Mask, float]]:
    """Each person's first scan, with its mask and the mask's volume."""
    for case in {case.person: case for case in reversed(cases)}.values():
        scan = read_scan(case.flair)
        mask = read_companion(case.lesion, scan, "lesion") > 0
        yield case, scan, mask, np.count_nonzero(mask) * voxel_ml(scan.affine)


def painted_loads(cases: Sequence[Case], folds: Path) -> Iterator[list[str]]:
    """Painted into the scan of each site that has the least disease."""
    heaviest_first = sorted(labelled(cases), key=lambda each: -each[3])
    for case, scan, own, _ in {each[0].site: each for each in heaviest_first}.values():
        for volume_ml in PAINTED_ML:
            voxels, truth = aged(scan, own, volume_ml)
            true_ml = np.count_nonzero(truth) * voxel_ml(scan.affine)
            with without_site(folds, case.site):
                errors = 100 * (volumes_ml(replace(scan, voxels=voxels)) / true_ml - 1)
            yield [case.name, f"{true_ml:.0f}", *(f"{error:+.0f} %" for error in errors)]


def volume_shifts(cases: Sequence[Case], folds: Path) -> Iterator[list[str]]:
    shifts, sites = defaultdict(list), set()
    for case, scan, _, true_ml in labelled(cases):
        if true_ml < LEAST_ML:
            continue
        with without_site(folds, case.site):
            plain_ml, changed_ml = volumes_ml(scan), {}
            for name in ON_EVERY_SCAN if case.site in sites else VARIATIONS:
                voxels, affine = VARIATIONS[name](scan.voxels, scan.affine)
                changed_ml[name] = volumes_ml(replace(scan, voxels=voxels, affine=affine))
            if case.site not in sites:
                changed_ml["another seed"] = volumes_ml(scan, seed=1)
        sites.add(case.site)
        for name, each_ml in changed_ml.items():
            shifts[name].append(100 * abs(each_ml / plain_ml - 1))
    for name, percents in shifts.items():
        cells = (f"{np.median(each):.1f} %; {each.max():.1f} %" for each in np.transpose(percents))
        yield [name, str(len(percents)), *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", type=Path)
    parser.add_argument("--folds", type=Path, required=True)
    chosen = parser.parse_args()
    cases = read_cases(chosen.scans, require=("flair", "lesion"))
    print_table(["Change", "Scans", *METHODS], volume_shifts(cases, chosen.folds))
    print_table(["Painted into", "True mL", *METHODS], painted_loads(cases, chosen.folds))


if __name__ == "__main__":
    main()
