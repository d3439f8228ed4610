"""Scans in, from NIfTI or DICOM, and volumes out."""

from lotsim.io.nifti import is_own_nifti, read_volume, write_nifti
from lotsim.io.reader import read_companion, read_scan

__all__ = ["is_own_nifti", "read_companion", "read_scan", "read_volume", "write_nifti"]
