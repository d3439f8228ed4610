"""Scans in, from NIfTI or DICOM, and volumes out."""

from lotsim.io.nifti import read_volume, write_nifti
from lotsim.io.reader import read_companion, read_scan

__all__ = ["read_companion", "read_scan", "read_volume", "write_nifti"]
