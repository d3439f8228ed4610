"""What every object of one result shares: its patient, study, maker and family of UIDs."""

import hashlib
import re
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydicom import Dataset, config
from pydicom.datadict import dictionary_VR
from pydicom.dataelem import DataElement
from pydicom.valuerep import validate_value

from lotsim.arrays import Mask
from lotsim.io.dicom.contrast import PRODUCER
from lotsim.io.dicom.values import text, values
from lotsim.io.dicom_out.characters import character_set
from lotsim.reports.context import ReportContext
from lotsim.result import Result
from lotsim.scan import Scan

# An archive files an object by these, so they are copied even when they break the standard.
_COPIED = ("PatientName", "PatientID", "AccessionNumber", "StudyID", "ReferringPhysicianName")
_COPIED_IF_VALID = ("PatientBirthDate", "StudyDate", "StudyTime")
_COPIED_IF_PRESENT = (
    "IssuerOfPatientID",
    "StudyDescription",
    "PatientIdentityRemoved",
    "DeidentificationMethod",
)
PATIENT_AND_STUDY = (*_COPIED, *_COPIED_IF_VALID, *_COPIED_IF_PRESENT, "PatientSex")
# These can differ between two attempts at one job, and no object shows them.
_NOT_CONTENT: dict[str, Any] = {
    "provenance": {"seconds", "backend"},
    "quality": True,
    "lesions": True,
}
_FIRST_SERIES_NUMBER = 9000
_PERSON_NAME_BYTES = 64
LEADS = {"doubt": "WARNING, VOLUME IN DOUBT", "caution": "WARNING", "repair": "Repaired"}


class Product(Enum):
    """One series each, in the order of their numbers."""

    OVERLAY = "lesion overlay"
    REPORT = "lesion report"
    SEGMENTATION = "lesion segmentation"
    MEASUREMENTS = "lesion volumes"
    CHANGE = "lesion change report"
    WITHDRAWAL = "result WITHDRAWN"
    REJECTION_NOTE = "rejection note"

    @property
    def place(self) -> int:
        return list(Product).index(self) + 1


# A description holds 64 characters, so the word "reviewed" takes the room of the longer names.
_SHORT_NAMES = {
    Product.OVERLAY: "overlay",
    Product.REPORT: "report",
    Product.SEGMENTATION: "mask",
    Product.MEASUREMENTS: "volumes",
    Product.CHANGE: "change",
}


def series_description(
    product: Product,
    has_warnings: bool,
    *,
    reviewed: bool = False,
    revision: int | None = None,
    amended: bool = False,
) -> str:
    """A change report is `amended` once a reviewer has struck out changes."""
    name = product.value
    if product not in _SHORT_NAMES:
        has_warnings = False
    elif amended and product is Product.CHANGE:
        name = "amended change" + f" #{revision}" * bool(revision)
    elif reviewed:
        name = f"reviewed {_SHORT_NAMES[product]}" + f" #{revision}" * bool(revision)
    return f"{PRODUCER} {name} (not for diagnosis{', see warnings' * has_warnings})"[:64]


def stable_uid(*parts: object) -> str:
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, ' '.join(map(str, (PRODUCER, *parts)))).int}"


@dataclass(frozen=True)
class Identity:
    source: Dataset
    result: Result
    context: ReportContext
    content_sha256: str

    @classmethod
    def of(cls, scan: Scan, segmentation: Mask, result: Result, context: ReportContext) -> Self:
        digest = hashlib.sha256(result.model_dump_json(exclude=_NOT_CONTENT).encode())
        digest.update(np.packbits(segmentation.T).tobytes())
        digest.update(context.model_dump_json(exclude={"report_date"}).encode())
        return cls(scan.headers[0], result, context, digest.hexdigest())

    @cached_property
    def findings(self) -> str:
        return self.context.findings(self.result)

    @property
    def has_warnings(self) -> bool:
        change = self.context.change
        notices = [*self.result.warnings, *(change.warnings if change else ())]
        return any(notice.kind != "repair" for notice in notices)

    @property
    def reviewer_name(self) -> str:
        """A person name with one part, since we cannot tell given name from family name."""
        assert self.context.signoff
        words = re.sub(r"[\\^=]", " ", self.context.signoff.author).split()
        name = " ".join(words).encode()[: _PERSON_NAME_BYTES - 1].decode(errors="ignore")
        return f"{name or 'Unnamed'}^"

    def uid(self, *role: object) -> str:
        """The same for the same content, so that a resend makes no duplicate."""
        return stable_uid(self.content_sha256, *role)

    def source_uid(self, keyword: str) -> str:
        """The source's own, or a stable stand-in where an anonymiser removed it."""
        stated = text(self.source, keyword).partition("\\")[0]
        return stated or stable_uid(self.result.provenance.input_sha256, keyword)

    @property
    def caution(self) -> str:
        """The disclaimer, the review and every warning, for attributes of VR LT."""
        warnings = [f"{LEADS[notice.kind]}: {notice.message}" for notice in self.result.warnings]
        return " ".join([self.result.disclaimer, f"{self.context.status}.", *warnings])[:10_240]

    def arguments(self, product: Product, instance_number: int = 1) -> dict[str, Any]:
        """Those that every highdicom constructor takes."""
        dicom = self.result.scan.dicom
        source_number = (dicom.series_number or 0) % 10**6 if dicom else 0
        signoff = self.context.signoff
        description = series_description(
            product,
            self.has_warnings,
            reviewed=bool(signoff),
            revision=signoff.revision if signoff else None,
            amended=bool(self.context.change and self.context.change.reviewed_by),
        )
        return {
            "series_instance_uid": self.uid(product.name),
            "series_number": _FIRST_SERIES_NUMBER + 10 * source_number + product.place,
            "series_description": description,
            "sop_instance_uid": self.uid(product.name, instance_number),
            "instance_number": instance_number,
            "manufacturer": PRODUCER,
            "manufacturer_model_name": PRODUCER,
            "software_versions": self.result.provenance.version,
            "device_serial_number": "none",
            "transfer_syntax_uid": "1.2.840.10008.1.2.1",
        }

    def blank_patient(self) -> Dataset:
        """The study with no names, for highdicom, which rejects odd ones and logs them."""
        dataset = Dataset()
        for keyword in (*_COPIED, *_COPIED_IF_VALID, "PatientSex"):
            setattr(dataset, keyword, None)
        dataset.StudyInstanceUID = self.source_uid("StudyInstanceUID")
        return dataset

    def stamp(self, dataset: Dataset, texts: Iterable[str] = ()) -> Dataset:
        """Give a finished object the source's patient and study. It holds `texts` as well."""
        stated = {keyword: text(self.source, keyword) for keyword in _COPIED}
        stated |= {keyword: self._if_valid(keyword) for keyword in _COPIED_IF_VALID}
        stated |= {key: value for key in _COPIED_IF_PRESENT if (value := text(self.source, key))}
        sex = text(self.source, "PatientSex").upper()
        stated["PatientSex"] = {"MALE": "M", "FEMALE": "F"}.get(sex, sex * (sex in ("M", "F", "O")))
        if stated.get("PatientIdentityRemoved") == "YES":
            stated.setdefault("DeidentificationMethod", "As in the source images")
        for keyword, value in stated.items():
            vr = dictionary_VR(keyword)
            dataset.add(DataElement(keyword, vr, value, validation_mode=config.IGNORE))
        terms = [str(term) for term in values(self.source, "SpecificCharacterSet")]
        held = [*stated.values(), self.caution, *texts]
        dataset.SpecificCharacterSet = character_set(terms, held)
        return dataset

    def _if_valid(self, keyword: str) -> str:
        value = text(self.source, keyword)
        try:
            validate_value(dictionary_VR(keyword), value, config.RAISE)
        except ValueError:
            return ""
        return value
