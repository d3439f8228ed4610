"""Headers that are built to be costly are refused. `benchmarks.dicom_headers` times them."""

from functools import partial
from io import BytesIO

import pytest
from pydicom import Dataset
from pydicom.dataelem import RawDataElement
from pydicom.tag import Tag

from lotsim.io.dicom import catalogue
from lotsim.io.dicom.parsing import read_header
from lotsim.io.dicom.values import numbers
from lotsim.io.sources import Member
from testbed.hostile_headers import ATTACKS, hostile_file
from testbed.volumes import refusal


@pytest.mark.parametrize("attack", ATTACKS)
def test_it_is_refused_in_a_short_message(attack, tmp_path):
    (tmp_path / "0").write_bytes(hostile_file(attack, 2**14))
    assert len(refusal(tmp_path).message) < 500


def test_a_sequence_of_zeros_is_given_up_early():
    content = hostile_file("a length that never ends", 2**22)
    header = read_header(Member("zeros", partial(BytesIO, content), False))
    assert (header.has_pixels, header.work < 10_000) == (False, True)


def test_a_huge_value_is_never_split():
    header, value = Dataset(), b"1\\" * 10**6 + b"1 "
    tag = Tag("PixelSpacing")
    header[tag] = RawDataElement(tag, None, len(value), value, 0, True, True)
    assert numbers(header, "PixelSpacing") == ()


def test_small_files_cannot_buy_much_parsing(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "_FREE_WORK", 10_000)
    for name in range(20):
        (tmp_path / str(name)).write_bytes(hostile_file("one attribute again and again", 2**14))
    assert refusal(tmp_path).code == "too_large"
