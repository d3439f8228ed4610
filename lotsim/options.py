"""What a caller can choose: the one source of arguments, flags, form fields and their schema."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from lotsim.errors import InvalidOptionError

MethodName = Literal["lots-im", "lots-im-published"]
Backend = Literal["auto", "cpu", "cuda"]


class Choices(BaseModel):
    """Values from a caller, whose mistakes are reported in plain words."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, values: dict[str, object]) -> Self:
        """Validate values or their text forms; raise `InvalidOptionError` naming each bad one."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults = [
                f"{'.'.join(map(str, fault['loc'])) or 'options'}: "
                + ("no such option" if fault["type"] == "extra_forbidden" else fault["msg"])
                for fault in error.errors()
            ]
            raise InvalidOptionError("invalid_option", "; ".join(faults) + ".") from None


class Options(Choices):
    """How a scan is analysed."""

    method: MethodName = Field("lots-im", description="The segmentation method.")
    targets: int = Field(
        512, ge=16, le=4096, description="Target patches that each source patch is compared with."
    )
    threshold: float | None = Field(
        None, gt=0, le=1, description="Lowest score that is lesion; by default the method's own."
    )
    seed: int = Field(0, ge=0, lt=2**31, description="Seed of all random sampling.")
    backend: Backend = Field("auto", description="Where the kernel runs.")
    series: str | None = Field(
        None,
        min_length=1,
        max_length=128,
        description="DICOM series to use, by UID, number or description; by default the FLAIR.",
    )


class Companions(Choices):
    """Further images of the same head, on the FLAIR's grid. Over HTTP each is a file part."""

    t1: Path | None = Field(None, description="A T1 image.")
    t2: Path | None = Field(None, description="A T2 image.")
    brain_mask: Path | None = Field(None, description="Brain mask, in place of the automatic one.")
    csf_mask: Path | None = Field(None, description="CSF mask, in place of the automatic one.")
    nawm_mask: Path | None = Field(
        None, description="White-matter mask, in place of the automatic one."
    )
