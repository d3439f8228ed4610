"""What every object of one result shares: its patient, study, maker and family of UIDs."""

import hashlib
import uuid
from dataclasses import dataclass
from enum import Enum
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
# These can differ between two attempts at one job, and no object shows them.
_NOT_CONTENT: dict[str, Any] = {
    "provenance": {"seconds", "backend"},
    "quality": True,
    "lesions": True,
}
_FIRST_SERIES_NUMBER = 9000


class Product(Enum):
    """One series each, in the order of their numbers."""

    OVERLAY = "lesion overlay"
    REPORT = "lesion report"
    SEGMENTATION = "lesion segmentation"
    MEASUREMENTS = "lesion volumes"
    CHANGE = "lesion change report"

    @property
    def place(self) -> int:
        return list(Product).index(self) + 1


def series_description(product: Product, has_warnings: bool) -> str:
    return f"{PRODUCER} {product.value} (not for diagnosis{', see warnings' * has_warnings})"


def stable_uid(*parts: object) -> str:
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, ' '.join(map(str, (PRODUCER, *parts)))).int}"


@dataclass(frozen=True)
class Identity:
    source: Dataset
    result: Result
    content_sha256: str

    @classmethod
    def of(cls, scan: Scan, segmentation: Mask, result: Result) -> Self:
        digest = hashlib.sha256(result.model_dump_json(exclude=_NOT_CONTENT).encode())
        digest.update(np.packbits(segmentation.T).tobytes())
        return cls(scan.headers[0], result, digest.hexdigest())

    def uid(self, *role: object) -> str:
        """The same for the same content, so that a resend makes no duplicate."""
        return stable_uid(self.content_sha256, *role)

    def source_uid(self, keyword: str) -> str:
        """The source's own, or a stable stand-in where an anonymiser removed it."""
        stated = text(self.source, keyword).partition("\\")[0]
        return stated or stable_uid(self.result.provenance.input_sha256, keyword)

    @property
    def caution(self) -> str:
        """The disclaimer and every warning, for attributes of VR LT."""
        warnings = [f"WARNING: {warning.message}" for warning in self.result.warnings]
        return " ".join([self.result.disclaimer, *warnings])[:10_240]

    def arguments(self, product: Product, instance_number: int = 1) -> dict[str, Any]:
        """Those that every highdicom constructor takes."""
        dicom = self.result.scan.dicom
        source_number = (dicom.series_number or 0) % 10**6 if dicom else 0
        return {
            "series_instance_uid": self.uid(product.name),
            "series_number": _FIRST_SERIES_NUMBER + 10 * source_number + product.place,
            "series_description": series_description(product, bool(self.result.warnings)),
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

    def stamp(self, dataset: Dataset) -> Dataset:
        """Give a finished object the source's patient and study."""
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
        dataset.SpecificCharacterSet = character_set(terms, [*stated.values(), self.caution])
        return dataset

    def _if_valid(self, keyword: str) -> str:
        value = text(self.source, keyword)
        try:
            validate_value(dictionary_VR(keyword), value, config.RAISE)
        except ValueError:
            return ""
        return value
