"""A damaged scan gives the clean volume, or a warning or refusal that names the cause."""

import re

import nibabel
import numpy as np
import pytest

import lotsim
from lotsim.anatomy.survey import find_anatomy
from lotsim.scan import Scan
from lotsim.synthetic import synthetic_head
from testbed import damage, other_disease
from testbed.variations import segment_volume
from testbed.volumes import codes, nifti_bytes

thorough = pytest.mark.thorough


def case(make, strength, *expected, slow=False):
    name = f"{make.__name__}-{strength}"
    return pytest.param(make, strength, *expected, id=name, marks=[thorough] * slow)


@pytest.fixture(scope="module")
def volume(head):
    return head.flair, head.affine


@pytest.fixture(scope="module")
def clean(volume):
    return segment_volume(*volume)


@pytest.fixture(scope="module")
def anatomy(volume):
    return find_anatomy(Scan(*volume, ""))


def assert_clean_volume(result, clean):
    assert result.lesion_volume_ml == pytest.approx(clean.lesion_volume_ml, rel=0.1)
    assert result.fazekas_estimate is not None


@pytest.mark.parametrize(
    ("make", "strength", "notices"),
    [
        case(damage.one_slice_scaled, 1.25, ["uneven_slices"]),
        case(damage.one_slice_scaled, 0.5, ["uneven_slices"], slow=True),
        case(damage.slices_scaled, 0.15, ["uneven_slices"], slow=True),
        case(damage.passes_differ, 1.1, ["uneven_slices"], slow=True),
        case(damage.stooped, 50, []),
        case(damage.shaded_rim, 2.8, ["shading_removed"], slow=True),
        case(damage.overflowed, 1.3, ["overflow_undone"], slow=True),
    ],
)
def test_what_can_be_repaired_is(volume, clean, make, strength, notices):
    result = segment_volume(*make(*volume, strength))
    assert codes(result) == notices
    assert_clean_volume(result, clean)
    left_ml = clean.sides["left"].volume_ml
    assert result.sides["left"].volume_ml == pytest.approx(left_ml, rel=0.1)


@pytest.mark.parametrize(
    ("make", "strength", "code"),
    [
        case(damage.saturated, 1.3, "intensities_clipped"),
        case(damage.windowed, (0.3, 2.5), "intensities_clipped", slow=True),
        case(damage.windowed, (0.22, 2.5), "intensities_clipped", slow=True),
        case(damage.spacing_misstated, 5 / 6.5, "implausible_proportions"),
        case(damage.spacing_misstated, 6.5 / 5, "implausible_proportions", slow=True),
        case(damage.noisy, 1 / 10, "noise_or_motion", slow=True),
        case(damage.nodding, 2, "noise_or_motion"),
        case(damage.folded, (1, 30), "fold_over"),
        case(damage.defaced, 36, "incomplete_coverage"),
        case(damage.resliced, 1, "interpolated_slices", slow=True),
    ],
)
def test_what_cannot_is_named_and_gets_no_grade(volume, make, strength, code):
    result = segment_volume(*make(*volume, strength))
    assert code in [doubt.code for doubt in result.doubts]
    assert result.fazekas_estimate is None


def test_a_lost_slice_is_named_in_the_files_own_order(volume):
    voxels = volume[0][:, :, ::-1].copy()
    voxels[:, :, 7] = 0
    result = segment_volume(voxels, volume[1] @ np.diag([1, 1, -1, 1]))
    assert [doubt.code for doubt in result.doubts] == ["lost_slice"]
    assert "slice 8." in result.doubts[0].message


@thorough
def test_a_cut_is_found_in_a_stripped_brain(head):
    voxels, affine = damage.defaced(head.flair * head.brain, head.affine, 40)
    assert "incomplete_coverage" in codes(segment_volume(voxels, affine))


@pytest.mark.parametrize(
    ("make", "axes", "words"),
    [
        case(damage.misoriented, "-x -y z", "back to front"),
        case(damage.misoriented, "x y -z", "upside down", slow=True),
        case(damage.misoriented, "y x z", "exchanged", slow=True),
    ],
)
def test_a_header_that_the_anatomy_contradicts_is_refused(volume, make, axes, words):
    with pytest.raises(lotsim.RefusedInputError, match=words) as caught:
        segment_volume(*make(*volume, axes))
    assert caught.value.code == "wrong_orientation"


def test_with_no_orientation_the_anatomy_decides_and_no_sides_are_given(volume, clean, tmp_path):
    content = nifti_bytes(volume[0][::-1, ::-1], volume[1], sform_code=0, qform_code=0)
    (tmp_path / "0").write_bytes(content)
    result = lotsim.segment(tmp_path / "0", tmp_path / "out")
    assert codes(result) == ["no_orientation"]
    assert_clean_volume(result, clean)
    assert (result.sides_known, result.sides) == (False, {})
    assert {lesion.side for lesion in result.lesions} == {None}


def test_a_refusal_keeps_the_readers_warnings(volume, tmp_path):
    content = nifti_bytes(*volume, sform_code=0, qform_code=0, pixdim=[1] * 8)
    (tmp_path / "0").write_bytes(content)
    with pytest.raises(lotsim.RefusedInputError, match=re.escape("voxel size may be a default")):
        lotsim.segment(tmp_path / "0")


def test_a_stripped_t2_is_refused(head):
    with pytest.raises(lotsim.RefusedInputError) as caught:
        segment_volume(head.t2 * head.brain, head.affine)
    assert caught.value.code == "not_flair"


def test_an_old_brain_with_dull_cortex_is_no_t1():
    head = synthetic_head(seed=1, lesion_ml=0, confluent_ml=30, atrophy=0.8)
    cortex = head.brain & ~head.white_matter
    result = segment_volume(head.flair * np.where(cortex, np.float32(0.87), 1), head.affine)
    assert result.quality["cortex_to_white"] < 0.97
    assert codes(result) == []


@pytest.mark.parametrize(
    ("paint", "what", "code", "volume_ml"),
    [
        case(other_disease.tumour, ("temporal", 25, 1.6), "large_one_sided_lesion", 25),
        case(other_disease.tumour, ("insular", 120, 1.6), "large_one_sided_lesion", 120, slow=True),
        case(other_disease.old_infarct, ("insular", 40), "tissue_loss", 40),
        case(other_disease.cavity, ("frontal", 20), "tissue_loss", 20, slow=True),
        case(other_disease.shifted_midline, 8, "midline_shift", None, slow=True),
    ],
)
def test_other_disease_is_flagged_and_measured(volume, anatomy, paint, what, code, volume_ml):
    result = segment_volume(paint(volume[0], anatomy, what), volume[1])
    assert code in codes(result)
    assert result.flagged_volume_ml == (volume_ml and pytest.approx(volume_ml, rel=0.4))
    assert result.fazekas_estimate is None


def test_heavy_and_uneven_small_vessel_disease_is_graded(volume, anatomy):
    result = segment_volume(other_disease.uneven_confluent(volume[0], anatomy, (95, 55)), volume[1])
    assert (codes(result), result.flagged_volume_ml) == ([], None)
    assert result.fazekas_estimate.overall == 3


def test_a_mass_in_white_matter_is_not_hidden_by_confluent_disease(volume, anatomy):
    old = other_disease.uneven_confluent(volume[0], anatomy, (20, 20))
    result = segment_volume(other_disease.tumour(old, anatomy, ("deep", 15, 1.6)), volume[1])
    assert result.quality["one_sided_ml"] < 10 < result.quality["solid_one_sided_ml"]
    assert (codes(result), result.fazekas_estimate) == (["large_one_sided_lesion"], None)


def test_no_volume_is_flagged_without_a_warning(volume, monkeypatch):
    monkeypatch.setattr("lotsim.quality.other_disease._solid_lesion_ml", lambda _head: 8)
    result = segment_volume(*volume)
    assert result.quality["solid_one_sided_ml"] == 8
    assert (codes(result), result.flagged_volume_ml) == ([], None)


@thorough
def test_cubic_interpolation_of_3_mm_slices_is_seen():
    head = synthetic_head(spacing_mm=(1, 1, 3))
    result = segment_volume(*damage.resliced(head.flair, head.affine, 3))
    assert codes(result) == ["interpolated_slices"]


@thorough
def test_disease_in_most_of_the_white_matter_is_not_taken_for_normal(shared):
    scan = nibabel.as_closest_canonical(nibabel.load(shared / "older/healthy73/flair.nii.gz"))
    voxels = scan.get_fdata(dtype=np.float32)
    anatomy = find_anatomy(Scan(voxels, scan.affine, ""))
    result = segment_volume(other_disease.uneven_confluent(voxels, anatomy, (95, 55)), scan.affine)
    assert not result.volume_in_doubt
    assert result.lesion_volume_ml == pytest.approx(150, rel=0.25)


@thorough
def test_of_the_older_people_only_the_one_with_an_infarct_is_doubted(shared):
    results = {path.parent.name: lotsim.segment(path) for path in shared.glob("older/*/flair*")}
    assert [name for name, result in results.items() if result.volume_in_doubt] == ["infarct09"]
    assert results["infarct09"].flagged_volume_ml > 1
