"""Damage real scans in many ways, and count how often the volume is wrong with no warning.

python -m benchmarks.faults DATA --folds FOLDS [--scans NAME ...] [--kinds KIND ...]
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

import lotsim
from benchmarks.folds import without_site
from benchmarks.tables import print_table
from lotsim.anatomy.model import Anatomy
from lotsim.anatomy.survey import find_anatomy
from lotsim.evaluation import read_cases
from lotsim.scan import Scan, spacing_mm
from testbed import damage, other_disease
from testbed.variations import segment_volume

TOLERANCE, TOLERANCE_ML = 0.1, 0.3
OUTCOMES = ("Repaired or unharmed", "Flagged", "Refused", "Silently wrong")
DAMAGE: dict[Callable[..., damage.Volume], tuple[Any, ...]] = {
    damage.overflowed: (1.3, 0.9, 2),
    damage.saturated: (1.3, 1.6, 2),
    damage.windowed: ((0.3, 1.7), (0.15, 2.5), (0.5, 3)),
    damage.bytes_swapped: (400, 4000),
    damage.padded: (5, 1),
    damage.one_slice_scaled: (1.25, 0, 1.06, 0.5),
    damage.slices_scaled: (0.2, 0.04),
    damage.passes_differ: (1.1, 1.03, 1.3),
    damage.misoriented: ("-x -y z", "x y -z", "y x z", "x z y"),
    damage.stooped: (47, 60, -50),
    damage.spacing_misstated: (0.75, 1.3, 0.85, 1.15),
    damage.shaded_rim: (2.5, 1.5, 4),
    damage.shaded_front: (3, 1.7),
    damage.noisy: (1 / 12, 0.05, 0.15),
    damage.nodding: (2, 1),
    damage.ghosted: (0.7, 0.3, 1.5),
    damage.folded: ((1, 25), (0, 25), (1, 12)),
    damage.resliced: (1, 3),
    damage.defaced: (36, 50, 60),
}
DISEASE: dict[Callable[..., Any], tuple[Any, ...]] = {
    other_disease.tumour: (("temporal", 25, 1.6), ("deep", 15, 1.6), ("frontal", 60, 1.4)),
    other_disease.old_infarct: (("insular", 40), ("occipital", 15)),
    other_disease.cavity: (("frontal", 20),),
    other_disease.shifted_midline: (8,),
}
NO_FAULT: dict[Callable[..., Any], tuple[Any, ...]] = {
    other_disease.uneven_confluent: ((95, 55), (28, 12))
}
STRENGTHS = DAMAGE | DISEASE | NO_FAULT
"""The first of each is the typical one."""
_NEED_A_SKULL = (damage.folded,)
UNLABELLED_SITE = "ljubljana"

Case = tuple[Callable[..., Any], Any]


class Subject:
    def __init__(self, path: Path) -> None:
        image = nibabel.as_closest_canonical(nibabel.load(path))
        self.voxels, self.affine = image.get_fdata(dtype=np.float32), image.affine
        self.clean = segment_volume(self.voxels, self.affine)

    @cached_property
    def anatomy(self) -> Anatomy:
        return find_anatomy(Scan(np.maximum(self.voxels, 0), self.affine, ""))

    def suits(self, make: Callable[..., Any]) -> bool:
        if make is damage.resliced:
            return spacing_mm(self.affine)[2] > 2
        return make not in _NEED_A_SKULL or (self.voxels == 0).mean() < 0.7

    def outcome(self, make: Callable[..., Any], strength: Any) -> tuple[str, str]:
        if make in DAMAGE:
            volume = make(self.voxels, self.affine, strength)
        else:
            volume = make(self.voxels, self.anatomy, strength), self.affine
        try:
            result = segment_volume(*volume)
        except lotsim.RefusedInputError as error:
            return "Refused", error.code
        clean_ml, found_ml = self.clean.lesion_volume_ml, result.lesion_volume_ml
        detail = f"{clean_ml:.1f} to {found_ml:.1f} mL {_codes(result)}"
        # A doubt that the clean scan has too says nothing of a repair.
        if {each.code for each in result.doubts} - {each.code for each in self.clean.doubts}:
            return "Flagged", detail
        is_near = abs(found_ml - clean_ml) <= max(TOLERANCE * clean_ml, TOLERANCE_ML)
        is_right = make in NO_FAULT or (make in DAMAGE and is_near)
        if is_right:
            return OUTCOMES[0], detail
        return "Flagged" if result.doubts else OUTCOMES[-1], detail


def _codes(result: lotsim.Result) -> str:
    return " ".join(warning.code for warning in result.warnings)


def flairs(folder: Path) -> Iterator[tuple[str, Path, str | None]]:
    """Each scan's name and file, and its site if the shipped network learned from that scan."""
    for case in read_cases(folder / "older"):
        yield case.name, case.flair, None
    for path in sorted(folder.glob("pairs/*/[bf]*.nii.gz")):
        yield f"{path.parent.name}/{path.name.removesuffix('.nii.gz')}", path, None
    for path in sorted(folder.glob("unlabelled/*.nii.gz")):
        yield path.name.removesuffix(".nii.gz"), path, UNLABELLED_SITE
    for case in read_cases(folder / "scans"):
        yield case.name, case.flair, case.site


def outcomes(subject: Subject, cases: Sequence[Case]) -> Iterator[tuple[str, str, str]]:
    """The kind, the strength and the outcome of each case that suits this scan."""
    for make, strength in (case for case in cases if subject.suits(case[0])):
        outcome, detail = subject.outcome(make, strength)
        shown = f"{strength:.3g}" if isinstance(strength, float) else str(strength)
        print(f"  {make.__name__} {shown}: {outcome}, {detail}", file=sys.stderr, flush=True)
        yield make.__name__, shown, outcome


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds scans/, older/, pairs/ and unlabelled/")
    parser.add_argument("--folds", type=Path, required=True, help="from benchmarks.folds")
    parser.add_argument("--scans", nargs="+", help="by default, all")
    kinds = [make.__name__ for make in STRENGTHS]
    parser.add_argument("--kinds", nargs="*", choices=kinds, default=kinds, help="none: clean only")
    parser.add_argument("--strengths", nargs="+", type=int, help="by number; 1 is the typical one")
    return parser.parse_args()


def main() -> None:
    arguments = _arguments()
    cases = [
        (make, strength)
        for make, strengths in STRENGTHS.items()
        for number, strength in enumerate(strengths, start=1)
        if make.__name__ in arguments.kinds and number in (arguments.strengths or [number])
    ]
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    clean = []
    for name, path, site in flairs(arguments.data):
        if name not in (arguments.scans or [name]):
            continue
        with without_site(arguments.folds, site):
            subject = Subject(path)
            clean.append([name, f"{subject.clean.lesion_volume_ml:.1f}", _codes(subject.clean)])
            print(*clean[-1], file=sys.stderr, flush=True)
            for kind, strength, outcome in outcomes(subject, cases):
                counts[kind, strength][outcome] += 1
    print_table(["Clean scan", "mL", "Warnings"], clean)
    counts["all", ""] = sum(counts.values(), Counter())
    rows = ([*case, *(count[each] for each in OUTCOMES)] for case, count in counts.items())
    print_table(["Kind", "Strength", *OUTCOMES], rows)


if __name__ == "__main__":
    main()
