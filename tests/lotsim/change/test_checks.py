import json

import numpy as np
import pytest
from scipy import ndimage

import lotsim
from lotsim.change.checks import require_same_method
from lotsim.change.visit import read_result
from tests.lotsim.change.visits import codes, derived


def refusal(*arguments, **options):
    with pytest.raises(lotsim.LotsimError) as caught:
        lotsim.compare(*arguments, **options)
    return caught.value


@pytest.mark.thorough
def test_different_methods_or_models_are_refused(story, tmp_path):
    other = derived(story.baseline, tmp_path / "other", method="lots-im-published")
    assert refusal(story.baseline, other).code == "methods_differ"
    result = read_result(story.baseline, "baseline")
    provenance = result.provenance.model_copy(update={"model_sha256": "0" * 64})
    with pytest.raises(lotsim.RefusedInputError, match="different lots-im-net models"):
        require_same_method(result, result.model_copy(update={"provenance": provenance}))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("regions.nii.gz", None),
        ("flair.nii.gz", lambda content: content[:5000]),
        ("flair.nii.gz", lambda content: content[:500] + bytes(500) + content[1000:]),
        ("segmentation.nii.gz", lambda content: b""),
        ("irregularity.nii.gz", lambda content: b"not an image" * 100),
        ("result.json", lambda content: b"{}"),
    ],
)
def test_a_damaged_result_folder_is_named(story, tmp_path, name, damage):
    path = derived(story.baseline, tmp_path / "damaged") / name
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    error = refusal(path.parent, story.followup)
    assert error.code == "incomplete_result"
    assert "baseline" in error.message
    assert name in error.message


def test_a_scan_that_is_refused_is_named(story, tmp_path):
    (tmp_path / "notes.txt").write_text("not a scan")
    assert refusal(story.baseline, tmp_path / "notes.txt").message.startswith("Follow-up: ")


def test_the_output_never_replaces_a_visits_result(story):
    before = (story.followup / "result.json").read_bytes()
    assert "overwrite" in refusal(story.baseline, story.followup, story.followup).message
    assert "overwrite" in refusal(story.followup, story.scan, story.out).message
    assert (story.followup / "result.json").read_bytes() == before


@pytest.mark.parametrize("option", [{"seed": 3}, {"sed": 3}, {"baseline_date": "yesterday"}])
def test_an_option_that_cannot_apply_is_refused(story, option):
    error = refusal(story.baseline, story.followup, **option)
    assert error.code == "invalid_option"
    assert error.message.startswith(*option)


def test_each_doubt_about_the_records_is_a_warning(story, tmp_path):
    scan = json.loads((story.followup / "result.json").read_text())["scan"]
    scan["dicom"] |= {"patient_id": "OTHER", "field_strength_t": 3, "study_date": "2024-03-01"}
    own = [{"code": "lossy_compression", "message": "It is lossy."}]

    def thicker(images, affine):
        return {name: image[:, :, ::2] for name, image in images.items()}, affine * [1, 1, 2, 1]

    other = derived(story.followup, tmp_path / "a", thicker, scan=scan, threshold=0.4, warnings=own)
    result = lotsim.compare(other, story.followup)
    messages = {warning.code: warning.message for warning in result.warnings}
    assert messages.keys() >= {"patient_ids_differ", "thresholds_differ"}
    assert "slice spacing (6.0 and 3.0 mm)" in messages["protocols_differ"]
    assert "field strength (3 and 1.5 T)" in messages["protocols_differ"]
    assert messages["lossy_compression"] == "Baseline: It is lossy."
    assert (result.interval_days, result.volume_change_ml_per_year) == (4, None)


def test_wider_ventricles_are_a_warning_and_no_lesion(story, tmp_path):
    def change(images, affine):
        flair = images["flair"]
        widened = ndimage.grey_erosion(flair, (3, 3, 1))
        images["flair"] = np.where(images["regions"] % 10 == 1, widened, flair)
        return images, affine

    result = lotsim.compare(story.baseline, derived(story.baseline, tmp_path / "wide", change))
    assert codes(result) == {"ventricles_changed"}
    assert result.new_lesion_count == 0


def test_a_head_that_is_bent_is_doubted(story, tmp_path):
    def change(images, affine):
        at = np.indices(images["flair"].shape, np.float32)
        at[0] += 2.2 * np.sin(at[1] / 6)
        bent = {name: ndimage.map_coordinates(each, at, order=0) for name, each in images.items()}
        return bent, affine

    result = lotsim.compare(story.baseline, derived(story.baseline, tmp_path / "bent", change))
    assert "registration_doubtful" in codes(result), result.registration
