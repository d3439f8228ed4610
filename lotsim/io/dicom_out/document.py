"""The PDF report as a DICOM object."""

import highdicom as hd
from pydicom import Dataset
from pydicom.uid import EncapsulatedPDFStorage

from lotsim.io.dicom_out.identity import Identity, Product

TITLES = {
    Product.REPORT: "White-matter lesion report",
    Product.CHANGE: "White-matter lesion change report",
    Product.WITHDRAWAL: "WITHDRAWN: white-matter lesion result",
}


def enclose(document: Dataset, pdf: bytes, title: str) -> None:
    document.DocumentTitle = f"{title}. Not for diagnostic use."
    document.MIMETypeOfEncapsulatedDocument = "application/pdf"
    document.EncapsulatedDocument = pdf + b"\0" * (len(pdf) % 2)
    document.EncapsulatedDocumentLength = len(pdf)


def build_document(
    pdf: bytes, identity: Identity, instances: list[Dataset], product: Product = Product.REPORT
) -> Dataset:
    document = hd.base.SOPClass(
        study_instance_uid=identity.source_uid("StudyInstanceUID"),
        sop_class_uid=EncapsulatedPDFStorage,
        modality="DOC",
        **identity.arguments(product),
    )
    # Reports of one study share a series number, so a viewer orders them by this.
    document.SeriesDate, document.SeriesTime = document.ContentDate, document.ContentTime
    document.ConversionType = "WSD"
    document.AcquisitionDateTime = None
    document.BurnedInAnnotation = "YES"
    document.ConceptNameCodeSequence = []
    document.VerificationFlag = "VERIFIED" if identity.context.signoff else "UNVERIFIED"
    document.SourceInstanceSequence = instances
    enclose(document, pdf, TITLES[product])
    return identity.stamp(document)
