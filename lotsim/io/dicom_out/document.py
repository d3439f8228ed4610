"""The PDF report as a DICOM object."""

import highdicom as hd
from pydicom import Dataset
from pydicom.uid import EncapsulatedPDFStorage

from lotsim.io.dicom_out.identity import Identity, Product


def enclose(document: Dataset, pdf: bytes, title: str) -> None:
    document.DocumentTitle = f"{title}. Not for diagnostic use."
    document.MIMETypeOfEncapsulatedDocument = "application/pdf"
    document.EncapsulatedDocument = pdf + b"\0" * (len(pdf) % 2)
    document.EncapsulatedDocumentLength = len(pdf)


def build_document(pdf: bytes, identity: Identity, instances: list[Dataset]) -> Dataset:
    document = hd.base.SOPClass(
        study_instance_uid=identity.source_uid("StudyInstanceUID"),
        sop_class_uid=EncapsulatedPDFStorage,
        modality="DOC",
        **identity.arguments(Product.REPORT),
    )
    document.ConversionType = "WSD"
    document.AcquisitionDateTime = None
    document.BurnedInAnnotation = "YES"
    document.ConceptNameCodeSequence = []
    document.VerificationFlag = "UNVERIFIED"
    document.SourceInstanceSequence = instances
    enclose(document, pdf, "White-matter lesion report")
    return identity.stamp(document)
