"""Lists of scans, and how well their results agree with reference masks."""

from lotsim.evaluation.cases import Case, read_cases

__all__ = ["Case", "read_cases"]
