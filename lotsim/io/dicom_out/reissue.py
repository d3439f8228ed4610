"""A further PDF about the same scan, such as a comparison, made from its first report."""

import hashlib
from pathlib import Path

from pydicom import dcmread

from lotsim.io.dicom.values import quietly
from lotsim.io.dicom_out.document import enclose
from lotsim.io.dicom_out.identity import Product, series_description, stable_uid


def write_change_document(path: Path, pdf: Path, report: Path, *, has_warnings: bool) -> None:
    """Write `pdf` as a new series beside `report`, the `report.dcm` of the later scan.

    The same report and the same PDF give the same UIDs.
    """
    content = pdf.read_bytes()
    with quietly():
        document = dcmread(report)
        origin = document.SOPInstanceUID, hashlib.sha256(content).hexdigest()
        document.SeriesInstanceUID = stable_uid(*origin, "series")
        document.SOPInstanceUID = stable_uid(*origin, "instance")
        document.SeriesNumber += Product.CHANGE.place - Product.REPORT.place
        document.SeriesDescription = series_description(Product.CHANGE, has_warnings)
        enclose(document, content, "White-matter lesion change report")
        document.save_as(path, enforce_file_format=True)
