"""Pictures and the printable report. Nothing here needs numba or torch."""

from lotsim.reports.overlay import write_overlay
from lotsim.reports.pdf import write_report
from lotsim.reports.slices import AxialSlices

__all__ = ["AxialSlices", "write_overlay", "write_report"]
