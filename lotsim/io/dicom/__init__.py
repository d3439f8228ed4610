"""DICOM in. The two checks exported here need one instance's header and nothing else."""

from lotsim.io.dicom.contrast import is_own_output, may_be_flair

__all__ = ["is_own_output", "may_be_flair"]
