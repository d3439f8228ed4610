"""The table of a batch: one row for every scan, whether or not it got a volume."""

from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from lotsim.batch.running import Outcome
from lotsim.result import Region, Result, Side
from lotsim.tables import write_csv

_TOTALS = (
    "lesion_volume_ml",
    "lesion_count",
    "lesion_percent_of_icv",
    "intracranial_volume_ml",
    "penumbra_volume_ml",
    "lining_volume_ml",
)
_PARTS = (*get_args(Region), *get_args(Side))
_GRADES = ("overall", "periventricular", "deep")
COLUMNS = (
    "scan",
    "status",
    *_TOTALS,
    *(f"{part}_{unit}" for part in _PARTS for unit in ("ml", "count")),
    *(f"fazekas_estimate_{grade}" for grade in _GRADES),
    "method",
    "version",
    "warnings",
    "error_code",
    "error",
)


def write_volumes(path: Path, outcomes: Iterable[Outcome]) -> None:
    """Replace the table in one step, so that an interrupted batch leaves a whole one."""
    rows = ([cells.get(column) for column in COLUMNS] for cells in map(_cells, outcomes))
    unfinished = path.with_name(f".{path.name}.unfinished")
    unfinished.write_bytes(b"".join(write_csv(COLUMNS, rows)))
    unfinished.replace(path)


def _cells(outcome: Outcome) -> dict[str, object]:
    cells: dict[str, object] = {"scan": outcome.name, "status": "pending"}
    if outcome.result:
        cells |= {"status": "succeeded", **_measures(outcome.result)}
    if error := outcome.error:
        cells |= {"status": "failed", "error_code": error.code, "error": error.message}
    return cells


def _measures(result: Result) -> dict[str, object]:
    cells = {name: getattr(result, name) for name in (*_TOTALS, "method")}
    for part, burden in (*result.regions.items(), *result.sides.items()):
        cells |= {f"{part}_ml": burden.volume_ml, f"{part}_count": burden.count}
    if estimate := result.fazekas_estimate:
        cells |= {f"fazekas_estimate_{grade}": getattr(estimate, grade) for grade in _GRADES}
    warnings = " ".join(warning.code for warning in result.warnings)
    return cells | {"version": result.provenance.version, "warnings": warnings}
