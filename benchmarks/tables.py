"""What the benchmarks share: where the scans are, and printing a Markdown table."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


def scans_folder() -> Path:
    """The command's one argument: a folder of `<scan>/flair.nii.gz` and `lesion.nii.gz`."""
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_dir():
        raise SystemExit("Give one argument: the folder of scans and their reference masks.")
    return Path(sys.argv[1])


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(row) + " |")
    for cells in rows:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print()
