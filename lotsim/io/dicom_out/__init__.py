"""Results as DICOM objects that join the source's study."""

from lotsim.io.dicom_out.results import write_dicom_results

__all__ = ["write_dicom_results"]
