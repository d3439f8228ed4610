"""Reviewing a result in the browser."""

import pytest

from app.jobs.models import Job
from lotsim.io import read_volume
from lotsim.scan import voxel_ml
from tests.app.web.browser import card, drawn, enter_key, shown_ml, sign_in


@pytest.fixture
def job(page, ward, phantom):
    """Open on the page."""
    job_id = ward.plant(phantom, project=ward.project, label="Phantom")
    sign_in(page, ward.key, f"#/jobs/{job_id}")
    drawn(page)
    return ward.job(job_id)


def test_a_correction_from_slider_to_download_and_back_to_the_original(page, ward, job):
    automatic_ml = shown_ml(page)
    assert automatic_ml == round(job["result"]["lesion_volume_ml"], 2)
    page.get_by_label("Threshold").fill("0.3")
    lowered_ml = shown_ml(page)
    assert lowered_ml > 2 * automatic_ml
    page.get_by_role("row", name="Right deep").get_by_role("button", name="Strike out").click()
    corrected_ml = shown_ml(page)
    assert 0 < corrected_ml < lowered_ml / 2
    assert "0.00" in card(page, "By region").get_by_role("row", name="Right").inner_text()
    assert ward.job(job["id"])["review"] is None

    page.get_by_label("Comment").fill("A flow artefact, just right of the midline")
    page.get_by_role("button", name="Accept as corrected").click()
    page.get_by_text("Saved as revision 1").wait_for()
    page.reload()
    assert shown_ml(page) == corrected_ml
    assert "first reader" in card(page, "History").inner_text()
    with page.expect_download() as download:
        card(page, "Downloads").get_by_role("link", name="Segmentation").first.click()
    assert download.value.suggested_filename == "revision-1-segmentation.nii.gz"
    mask, affine = read_volume(download.value.path())
    assert mask.sum() * voxel_ml(affine) == pytest.approx(corrected_ml, abs=0.006)

    card(page, "History").get_by_role("button", name="Automatic result").click()
    assert shown_ml(page) == automatic_ml
    assert "not the latest" in card(page, "Lesion volume").inner_text()
    page.keyboard.press("s")
    row = page.get_by_role("row", name="Phantom").inner_text()
    assert "Corrected" in row
    assert f"{corrected_ml:.2f}" in row


def test_by_keyboard_a_rejection_is_shown_everywhere_and_the_next_scan_opens(
    page, ward, job, phantom
):
    ward.plant(phantom, project=ward.project, label="Another", subject_id="another")
    automatic_ml = shown_ml(page)
    for keys in ("jx", "x"):
        for key in keys:
            page.keyboard.press(key)
        assert (shown_ml(page) == automatic_ml) == (keys == "x")
    page.keyboard.press("Shift+R")
    question = page.get_by_role("dialog").get_by_role("button", name="Reject it")
    question.wait_for()
    assert ward.job(job["id"])["review"] is None
    question.press("Enter")
    page.get_by_role("alert").get_by_text("Rejected: do not use this volume").wait_for()
    page.keyboard.press("n")
    page.get_by_role("heading", name="Another").wait_for()
    page.keyboard.press("s")
    assert f"{automatic_ml:.2f}" not in page.get_by_role("row", name="Phantom").inner_text()


def test_another_reviewers_verdict_is_not_overwritten_unseen(page, ward, job):
    other = ward.client_with(ward.new_key("admin", project=ward.project, name="second reader"))
    other.post(f"/v1/jobs/{job['id']}/revisions", json={"decision": "rejected", "based_on": 0})
    page.keyboard.press("]")
    drawn(page)
    page.keyboard.press("Shift+A")
    page.get_by_text("Meanwhile second reader has rejected this result").wait_for()
    assert ward.job(job["id"])["review"]["decision"] == "rejected"
    page.keyboard.press("Shift+A")
    page.get_by_text("Saved as revision 2").wait_for()
    assert ward.job(job["id"])["review"]["threshold"] == 0.51


@pytest.mark.thorough
def test_unsaved_work_outlasts_an_outage_and_the_end_of_the_session(page, ward, job):
    page.route("**/preview", lambda route: route.abort())
    page.keyboard.press("[")
    page.get_by_text("The figures are not up to date").wait_for()
    assert page.get_by_role("button", name="Accept").is_disabled()
    page.unroute("**/preview")
    page.get_by_role("button", name="Try again").click()
    drawn(page)

    page.context.clear_cookies()
    page.keyboard.press("Shift+A")
    page.get_by_label("Key", exact=True).wait_for()
    assert not page.get_by_text("Phantom").is_visible()
    enter_key(page, ward.key)
    page.get_by_text("Saved as revision 1").wait_for()
    assert ward.job(job["id"])["review"]["threshold"] == 0.49


def test_with_unsaved_work_a_person_signs_in_again_in_another_tab(page, ward, job):
    account = {"oidc": {"label": "an account"}, "errors": {}}
    page.route("**/auth/methods", lambda route: route.fulfill(json=account))
    page.keyboard.press("[")
    drawn(page)
    cookies = page.context.cookies()
    page.context.clear_cookies()
    page.keyboard.press("Shift+A")
    link = page.get_by_role("link", name="Sign in with an account")
    assert link.get_attribute("target") == "_blank"
    page.context.add_cookies(cookies)
    page.evaluate("dispatchEvent(new Event('focus'))")
    page.get_by_text("Saved as revision 1").wait_for()
    assert ward.job(job["id"])["review"]["threshold"] == 0.49


@pytest.mark.thorough
def test_one_persons_verdict_is_not_sent_under_the_next_ones_name(page, ward, job):
    page.context.clear_cookies()
    page.keyboard.press("Shift+A")
    enter_key(page, ward.new_key("admin", project=ward.project, name="second reader"))
    page.locator(".who", has_text="second reader").wait_for()
    drawn(page)
    assert ward.job(job["id"])["review"] is None


def test_a_rating_is_entered_and_removed(page, ward, job):
    ratings = card(page, "Readers' ratings")
    ratings.get_by_label("Periventricular").select_option("2")
    ratings.get_by_label("Deep").select_option("0")
    ratings.get_by_role("button", name="Save the rating").click()
    page.get_by_text("The rating was saved").wait_for()
    (rating,) = ward.client.get(f"/v1/jobs/{job['id']}/ratings").json()["items"]
    given = {
        "reader": "first reader",
        "fazekas_periventricular": 2,
        "fazekas_deep": 0,
        "longstreth": None,
    }
    assert given.items() <= rating.items()
    ratings.get_by_role("button", name="Remove").click()
    ratings.get_by_text("Nobody has rated").wait_for()


def test_a_warning_is_in_view_and_a_reading_key_is_offered_no_changes(page, ward, phantom):
    changes = {
        "warnings": [{"code": "motion", "message": "The head moved."}],
        "fazekas_estimate": None,
    }
    job_id = ward.plant(phantom, project=ward.project, changes=changes)
    page.set_viewport_size({"width": 390, "height": 700})
    sign_in(page, ward.new_key("read", project=ward.project), f"#/jobs/{job_id}")
    drawn(page)
    warning = page.get_by_role("alert").filter(has_text="The head moved.").bounding_box()
    assert 0 < warning["y"] < page.locator(".volume").bounding_box()["y"] < 700
    assert "No estimate" in card(page, "Fazekas estimate").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    for name in ("Accept", "Reject", "Erase", "Save the rating"):
        assert not page.get_by_role("button", name=name, exact=True).count()


@pytest.mark.thorough
def test_a_superseded_result_says_so_and_leads_to_the_newer_one(page, ward, phantom):
    old, new = (
        ward.plant(phantom, project=ward.project, label=name, subject_id=name)
        for name in ("Part", "Whole")
    )
    with ward.service.database.write() as session:
        session.get(Job, old).superseded_by = new
    sign_in(page, ward.key)
    row = page.get_by_role("row", name="Part")
    assert "Superseded" in row.inner_text()
    assert f"{ward.job(old)['lesion_volume_ml']:.2f}" not in row.inner_text()
    row.click()
    page.get_by_role("alert").get_by_role("link", name="Open the newer result").click()
    page.get_by_role("heading", name="Whole").wait_for()
