"""The source slices, as the objects that we write refer to them."""

from dataclasses import dataclass

import numpy as np
from pydicom import Dataset
from pydicom.uid import MRImageStorage
from pydicom.valuerep import format_number_as_ds

from lotsim.arrays import Affine
from lotsim.io.dicom.geometry import LPS_TO_RAS
from lotsim.io.dicom.values import number, text
from lotsim.io.dicom_out.identity import Identity
from lotsim.scan import Scan, spacing_mm


@dataclass(frozen=True)
class SourceSlice:
    sop_class_uid: str
    sop_instance_uid: str
    frame_number: int | None

    def reference(self) -> Dataset:
        """To the whole instance."""
        item = Dataset()
        item.ReferencedSOPClassUID = self.sop_class_uid
        item.ReferencedSOPInstanceUID = self.sop_instance_uid
        return item


def source_slices(scan: Scan, identity: Identity) -> list[SourceSlice]:
    return [
        SourceSlice(
            text(header, "SOPClassUID") or MRImageStorage,
            text(header, "SOPInstanceUID") or identity.uid("source", index),
            int(number(header, "ReferencedFrameNumber") or 0) or None,
        )
        for index, header in enumerate(scan.headers)
    ]


def instance_references(slices: list[SourceSlice]) -> list[Dataset]:
    return [one.reference() for one in {one.sop_instance_uid: one for one in slices}.values()]


def decimals(values: list[float]) -> list[str]:
    return [format_number_as_ds(round(value, 9) + 0.0) for value in values]


def position(affine: Affine, index: int = 0) -> list[str]:
    """Of slice `index` of a grid whose axes are column, row and slice."""
    return decimals((LPS_TO_RAS @ affine @ [0, 0, index, 1])[:3].tolist())


def set_plane(dataset: Dataset, affine: Affine) -> None:
    lps = LPS_TO_RAS @ affine
    across_mm, down_mm, _ = spacing_mm(affine)
    cosines = np.concatenate([lps[:3, 0] / across_mm, lps[:3, 1] / down_mm])
    dataset.ImageOrientationPatient = decimals(cosines.tolist())
    dataset.PixelSpacing = decimals([down_mm, across_mm])
