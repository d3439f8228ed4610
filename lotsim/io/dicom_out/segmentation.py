"""The lesion mask as a binary Segmentation on the source's grid."""

import highdicom as hd
import numpy as np
from pydicom import Dataset
from pydicom.sr.coding import Code
from pydicom.uid import MRImageStorage

from lotsim.arrays import Mask
from lotsim.io.dicom.contrast import PRODUCER
from lotsim.io.dicom_out.identity import Identity, Product
from lotsim.io.dicom_out.references import SourceSlice, decimals, position, set_plane
from lotsim.reports.slices import LESION_RGB
from lotsim.scan import Scan, spacing_mm, voxel_ml

LABEL = "White-matter lesions"
FINDING = Code("110702", "DCM", "White Matter T2 Hyperintensity")
CATEGORY = Code("49755003", "SCT", "Morphologically abnormal structure")
BRAIN = Code("12738006", "SCT", "Brain")
_ALGORITHM_FAMILY = Code("123110", "DCM", "Artificial Intelligence")


def _stand_ins(scan: Scan, identity: Identity) -> list[Dataset]:
    """One plain MR header for each slice of the grid that was analysed.

    highdicom then meets no enhanced, anonymised or unevenly rounded source, and the frames lie
    exactly where the NIfTI outputs do. Each stand-in's UID ends in its slice's index.
    """
    common = identity.blank_patient()
    common.SOPClassUID = MRImageStorage
    common.SeriesInstanceUID = identity.source_uid("SeriesInstanceUID")
    common.FrameOfReferenceUID = identity.source_uid("FrameOfReferenceUID")
    common.Columns, common.Rows, slices = scan.voxels.shape
    across_mm, down_mm, _ = spacing_mm(scan.affine)
    # The spacing serves as thickness too, so that any tool finds the volume that we report.
    (step_mm,) = decimals([1000 * voxel_ml(scan.affine) / (across_mm * down_mm)])
    common.SliceThickness = common.SpacingBetweenSlices = step_mm
    set_plane(common, scan.affine)
    stand_ins = [Dataset(dict(common.items())) for _ in range(slices)]
    for index, stand_in in enumerate(stand_ins):
        stand_in.SOPInstanceUID = f"2.25.{index}"
        stand_in.ImagePositionPatient = position(scan.affine, index)
    return stand_ins


def _refer_to_sources(
    segmentation: Dataset, slices: list[SourceSlice], instances: list[Dataset]
) -> None:
    series = segmentation.ReferencedSeriesSequence[0]
    series.ReferencedInstanceSequence = instances
    del segmentation.SourceImageSequence  # Optional, and each frame has its own.
    for groups in segmentation.PerFrameFunctionalGroupsSequence:
        item = groups.DerivationImageSequence[0].SourceImageSequence[0]
        source = slices[int(item.ReferencedSOPInstanceUID.rpartition(".")[2])]
        item.ReferencedSOPClassUID = source.sop_class_uid
        item.ReferencedSOPInstanceUID = source.sop_instance_uid
        if source.frame_number:
            item.ReferencedFrameNumber = source.frame_number


def build_segmentation(
    scan: Scan, mask: Mask, identity: Identity, slices: list[SourceSlice], instances: list[Dataset]
) -> Dataset:
    segment = hd.seg.SegmentDescription(
        segment_number=1,
        segment_label=LABEL,
        segmented_property_category=CATEGORY,
        segmented_property_type=FINDING,
        algorithm_type=hd.seg.SegmentAlgorithmTypeValues.AUTOMATIC,
        algorithm_identification=hd.AlgorithmIdentificationSequence(
            name=f"{PRODUCER} {identity.result.method}",
            family=_ALGORITHM_FAMILY,
            version=identity.result.provenance.version,
        ),
        tracking_id=LABEL,
        tracking_uid=identity.uid("tracking"),
        anatomic_regions=[BRAIN],
        display_color=hd.color.CIELabColor.from_rgb(*LESION_RGB),
    )
    segmentation = hd.seg.Segmentation(
        source_images=_stand_ins(scan, identity),
        pixel_array=np.ascontiguousarray(mask.T).view(np.uint8),
        segmentation_type=hd.seg.SegmentationTypeValues.BINARY,
        segment_descriptions=[segment],
        omit_empty_frames=False,
        content_label="LESIONS",
        content_description="White-matter lesions. Not for diagnostic use.",
        **identity.arguments(Product.SEGMENTATION),
    )
    _refer_to_sources(segmentation, slices, instances)
    # highdicom draws this UID at random.
    for item in *segmentation.DimensionOrganizationSequence, *segmentation.DimensionIndexSequence:
        item.DimensionOrganizationUID = identity.uid("dimensions")
    segmentation.ImageComments = identity.caution
    return identity.stamp(segmentation)
