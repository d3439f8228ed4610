"""The volumes as a structured report, after TID 1500."""

from highdicom import sr
from pydicom import Dataset
from pydicom.sr.coding import Code

from lotsim.io.dicom.contrast import PRODUCER
from lotsim.io.dicom_out.identity import Identity, Product
from lotsim.io.dicom_out.segmentation import BRAIN, FINDING, LABEL
from lotsim.result import Result

_SCHEME = "99LOTSIM"
_MILLILITRE = Code("mL", "UCUM", "milliliter")
_NO_UNITS = Code("1", "UCUM", "no units")
_PERCENT = Code("%", "UCUM", "percent")
_VOLUME = Code("118565006", "SCT", "Volume")
_LESION_COUNT = Code("246206008", "SCT", "Number of lesions")
_COMMENT = Code("121106", "DCM", "Comment")
_DEVICE = sr.CodedConcept("121007", "DCM", "Device")
_PROCEDURE = Code("24590-2", "LN", "MR Brain")
_TITLE = Code("126000", "DCM", "Imaging Measurement Report")
# A code value holds 16 characters, and these are published, so they are spelt out.
_PART_CODES = {
    "periventricular": "VOL_PV",
    "deep": "VOL_DEEP",
    "juxtacortical": "VOL_JUXTA",
    "infratentorial": "VOL_INFRA",
    "left": "VOL_LEFT",
    "right": "VOL_RIGHT",
}


def _own(value: str, meaning: str) -> Code:
    return Code(value, _SCHEME, meaning)


def _measurements(result: Result) -> list[sr.Measurement]:
    """Only the total has the standard code for a volume, so a reader cannot take a part for it."""
    parts = [*result.regions.items(), *result.sides.items()]
    figures: list[tuple[Code, float, Code]] = [
        (_VOLUME, result.lesion_volume_ml, _MILLILITRE),
        (_LESION_COUNT, result.lesion_count, _NO_UNITS),
        *(
            (_own(_PART_CODES[name], f"Lesion volume, {name}"), part.volume_ml, _MILLILITRE)
            for name, part in parts
        ),
        (_own("ICV", "Intracranial volume"), result.intracranial_volume_ml, _MILLILITRE),
        (
            _own("PERCENT_ICV", "Lesion share of intracranial volume"),
            result.lesion_percent_of_icv,
            _PERCENT,
        ),
    ]
    if grade := result.fazekas_estimate:
        figures += [
            (_own("FAZEKAS", "Fazekas estimate, overall"), grade.overall, _NO_UNITS),
            (
                _own("FAZEKAS_PV", "Fazekas estimate, periventricular"),
                grade.periventricular,
                _NO_UNITS,
            ),
            (_own("FAZEKAS_DEEP", "Fazekas estimate, deep"), grade.deep, _NO_UNITS),
        ]
    return [sr.Measurement(name, round(value, 4), unit) for name, value, unit in figures]


def _comments(result: Result) -> list[sr.TextContentItem]:
    comments = [f"WARNING ({one.code}): {one.message}" for one in result.warnings]
    comments += [result.fazekas_estimate.rule] if result.fazekas_estimate else []
    return [
        sr.TextContentItem(_COMMENT, comment, sr.RelationshipTypeValues.CONTAINS)
        for comment in [result.disclaimer, *comments]
    ]


def build_measurements(
    segmentation: Dataset, identity: Identity, instances: list[Dataset]
) -> Dataset:
    result = identity.result
    series_uid = identity.source_uid("SeriesInstanceUID")
    segment = segmentation.SOPClassUID, segmentation.SOPInstanceUID
    group = sr.VolumetricROIMeasurementsAndQualitativeEvaluations(
        tracking_identifier=sr.TrackingIdentifier(identity.uid("tracking"), LABEL),
        referenced_segment=sr.ReferencedSegment(
            *segment, segment_number=1, source_series=sr.SourceSeriesForSegmentation(series_uid)
        ),
        finding_type=FINDING,
        finding_sites=[sr.FindingSite(BRAIN)],
        algorithm_id=sr.AlgorithmIdentification(
            f"{PRODUCER} {result.method}", result.provenance.version
        ),
        measurements=_measurements(result),
    )
    group[0].ContentSequence.extend(_comments(result))
    device = sr.DeviceObserverIdentifyingAttributes(identity.uid("device"), name=PRODUCER)
    report = sr.MeasurementReport(
        sr.ObservationContext(observer_device_context=sr.ObserverContext(_DEVICE, device)),
        procedure_reported=_PROCEDURE,
        imaging_measurements=[group],
        title=_TITLE,
    )
    evidence = identity.blank_patient()
    evidence.SeriesInstanceUID = segmentation.SeriesInstanceUID
    evidence.SOPClassUID, evidence.SOPInstanceUID = segment
    # Enhanced SR is the plainest class that TID 1500 allows, and the one most archives take.
    document = sr.EnhancedSR(
        [evidence], report, is_complete=True, **identity.arguments(Product.MEASUREMENTS)
    )
    sources = Dataset()
    sources.SeriesInstanceUID, sources.ReferencedSOPSequence = series_uid, instances
    document.CurrentRequestedProcedureEvidenceSequence[0].ReferencedSeriesSequence.append(sources)
    scheme = Dataset()
    scheme.CodingSchemeDesignator, scheme.CodingSchemeName = _SCHEME, "lotsim measurements"
    document.CodingSchemeIdentificationSequence = [scheme]
    return identity.stamp(document)
