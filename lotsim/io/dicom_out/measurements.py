"""The volumes as a structured report, after TID 1500."""

from collections.abc import Sequence
from datetime import UTC

from highdicom import sr
from pydicom import Dataset
from pydicom.sr.coding import Code

from lotsim.io.dicom.contrast import PRODUCER
from lotsim.io.dicom_out.identity import LEADS, Identity, Product
from lotsim.io.dicom_out.references import OwnSeries, study_reference
from lotsim.io.dicom_out.segmentation import BRAIN, FINDING, LABEL
from lotsim.labels import VOLUME_CODES
from lotsim.result import Result

_SCHEME = "99LOTSIM"
_MILLILITRE = Code("mL", "UCUM", "milliliter")
_NO_UNITS = Code("1", "UCUM", "no units")
_PERCENT = Code("%", "UCUM", "percent")
_VOLUME = Code("118565006", "SCT", "Volume")
_LESION_COUNT = Code("246206008", "SCT", "Number of lesions")
_COMMENT = Code("121106", "DCM", "Comment")
_FINDING_TEXT = Code("121071", "DCM", "Finding")
_DEVICE = sr.CodedConcept("121007", "DCM", "Device")
_PROCEDURE = Code("24590-2", "LN", "MR Brain")
_TITLE = Code("126000", "DCM", "Imaging Measurement Report")


def _own(value: str, meaning: str) -> Code:
    return Code(value, _SCHEME, meaning)


def _measurements(result: Result) -> list[sr.Measurement]:
    """Only the total has the standard code for a volume, so a reader cannot take a part for it."""
    parts = [*result.regions.items(), *result.sides.items()]
    figures: list[tuple[Code, float, Code]] = [
        (_VOLUME, result.lesion_volume_ml, _MILLILITRE),
        (_LESION_COUNT, result.lesion_count, _NO_UNITS),
        *(
            (_own(VOLUME_CODES[name], f"Lesion volume, {name}"), part.volume_ml, _MILLILITRE)
            for name, part in parts
        ),
        (_own("ICV", "Intracranial volume"), result.intracranial_volume_ml, _MILLILITRE),
        (
            _own("PERCENT_ICV", "Lesion share of intracranial volume"),
            result.lesion_percent_of_icv,
            _PERCENT,
        ),
    ]
    if (flagged_ml := result.flagged_volume_ml) is not None:
        figures.append((_own("VOL_FLAGGED", "Volume of flagged region"), flagged_ml, _MILLILITRE))
    if (grade := result.fazekas_estimate) and not result.volume_in_doubt:
        figures += [
            (_own("FAZEKAS", "Fazekas estimate, overall"), grade.overall, _NO_UNITS),
            (
                _own("FAZEKAS_PV", "Fazekas estimate, periventricular"),
                grade.periventricular,
                _NO_UNITS,
            ),
            (_own("FAZEKAS_DEEP", "Fazekas estimate, deep"), grade.deep, _NO_UNITS),
            (_own("FAZEKAS_TOTAL", "Fazekas estimate, total of 6"), grade.total, _NO_UNITS),
        ]
        if by_volume := grade.by_volume:
            name = _own("FAZEKAS_VOLUME", "Fazekas estimate from volume alone")
            figures.append((name, by_volume.overall, _NO_UNITS))
    return [sr.Measurement(name, round(value, 4), unit) for name, value, unit in figures]


def _texts(identity: Identity) -> list[tuple[Code, str]]:
    result = identity.result
    comments = [f"{LEADS[one.kind]} ({one.code}): {one.message}" for one in result.warnings]
    if (grade := result.fazekas_estimate) and not result.volume_in_doubt:
        comments += [
            f"Fazekas, {one.region} {one.grade} by shape: {one.text}" for one in grade.reasons
        ]
        comments.append(grade.rule)
    commented = [(_COMMENT, comment) for comment in (result.disclaimer, *comments)]
    return [(_FINDING_TEXT, identity.findings), *commented]


def _verify(document: Dataset, identity: Identity) -> None:
    """Not left to highdicom, which would give the time of writing as that of the review."""
    if not (signoff := identity.context.signoff):
        return
    observer = Dataset()
    observer.VerifyingObserverName = identity.reviewer_name
    observer.VerifyingOrganization = signoff.organisation[:64]
    observer.VerificationDateTime = f"{signoff.reviewed_at.astimezone(UTC):%Y%m%d%H%M%S%z}"
    observer.VerifyingObserverIdentificationCodeSequence = []
    document.VerifyingObserverSequence = [observer]
    document.VerificationFlag, document.PreliminaryFlag = "VERIFIED", "FINAL"


def build_measurements(
    segmentation: Dataset,
    identity: Identity,
    instances: list[Dataset],
    predecessors: Sequence[OwnSeries] = (),
) -> Dataset:
    result = identity.result
    series_uid = identity.source_uid("SeriesInstanceUID")
    segment = segmentation.SOPClassUID, segmentation.SOPInstanceUID
    group = sr.VolumetricROIMeasurementsAndQualitativeEvaluations(
        tracking_identifier=sr.TrackingIdentifier(
            segmentation.SegmentSequence[0].TrackingUID, LABEL
        ),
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
    texts, contains = _texts(identity), sr.RelationshipTypeValues.CONTAINS
    group[0].ContentSequence.extend(sr.TextContentItem(*each, contains) for each in texts)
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
    _verify(document, identity)
    if predecessors:
        earlier = study_reference(document.StudyInstanceUID, predecessors)
        document.PredecessorDocumentsSequence = [earlier]
    return identity.stamp(document, [text for _, text in texts])
