"""Every form of one series gives the same voxels at the same place."""

import pytest

from lotsim.io import read_scan
from tests.io import dicom_forms as forms
from tests.io.volumes import assert_same_in_patient_space


@pytest.mark.parametrize("form", forms.FORMS)
def test_form_gives_the_same_volume(form, head, tmp_path):
    voxels, affine = head[0], forms.tilted(head[1])
    scan = read_scan(forms.FORMS[form](voxels, affine, tmp_path / "series"))
    assert_same_in_patient_space((scan.voxels, scan.affine), (voxels, affine))
    assert scan.warnings == ()
    assert len(scan.headers) == scan.voxels.shape[2]
    assert not any("PixelData" in header for header in scan.headers)


@pytest.mark.parametrize("form", forms.LEGAL_NAMES)
def test_names_are_kept(form, head, tmp_path):
    scan = read_scan(forms.FORMS[form](*head, tmp_path))
    assert scan.dicom.patient_name == forms.LEGAL_NAMES[form][1]


def test_hash_follows_content_and_not_names_or_order(head, tmp_path):
    datasets = forms.series(*head)
    plain = forms.write(datasets, tmp_path / "a")
    archive = forms.zipped(forms.nested(forms.write(datasets[::-1], tmp_path / "b")))
    expected = read_scan(plain).sha256
    assert read_scan(archive).sha256 == expected
    assert read_scan(sorted(plain.iterdir(), reverse=True)).sha256 == expected
    assert read_scan(forms.write(datasets[1:], tmp_path / "c")).sha256 != expected


def test_zips_among_files_and_inside_zips(head, tmp_path):
    datasets = forms.series(*head)
    upload = forms.write(datasets[:10], tmp_path / "upload")
    forms.zipped(forms.write(datasets[10:], tmp_path / "rest")).rename(upload / "7")
    for source in upload, forms.zipped(upload):
        scan = read_scan(source)
        assert_same_in_patient_space((scan.voxels, scan.affine), head)
