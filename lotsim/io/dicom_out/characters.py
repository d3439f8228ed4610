"""Which character set an object is written in."""

import re

from pydicom.charset import convert_encodings, decode_bytes, encode_string, python_encoding
from pydicom.valuerep import TEXT_VR_DELIMS

_LATIN_1, _UTF_8 = ["ISO_IR 100"], ["ISO_IR 192"]
# pydicom omits the escape sequences of the Chinese extension, which only it can then read.
_WRITABLE = set(python_encoding) - {"ISO 2022 IR 58", "ISO 2022 58", "ISO 2022 GBK"}


def _holds(terms: list[str], text: str) -> bool:
    encodings = convert_encodings(terms)
    try:
        return all(
            decode_bytes(encode_string(part, encodings), encodings, TEXT_VR_DELIMS) == part
            for part in re.split(r"[=^]", text)
            if not part.isascii()
        )
    except UnicodeError:
        return False


def character_set(source_terms: list[str], texts: list[str]) -> list[str]:
    """The source's if it can be: an archive that lacks UTF-8 would see another patient's name."""
    choices = [source_terms] if any(source_terms) and _WRITABLE.issuperset(source_terms) else []
    fitting = (terms for terms in [*choices, _LATIN_1] if all(_holds(terms, t) for t in texts))
    return next(fitting, _UTF_8)
