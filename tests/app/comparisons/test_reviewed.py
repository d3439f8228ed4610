"""Comparisons and timelines after a reviewer has corrected a scan or struck out a change."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Barrier, BrokenBarrierError

import pytest
from sqlalchemy import select

from app.comparisons.lifecycle import is_being_compared
from app.jobs.models import Job
from app.reviews import revisions
from testbed import needs
from testbed.made_up import get
from tests.app.comparisons.changes import Change, followup_with_a_new_left_lesion
from tests.app.comparisons.test_comparisons import amend, compare, scan
from tests.app.reviews.verdicts import review


def strike(client, comparison, *ids):
    return client.post(f"/v1/comparisons/{comparison}/strikes", json={"struck_out": ids})


def timeline(site, job):
    found = get(site, f"/v1/jobs/{job}/timeline")
    return found["visits"], {note["code"]: note["message"] for note in found["notes"]}


def compared_visits(site):
    baseline = site.plant(subject_id="S1", study_date="2022-01-01")
    followup = site.plant(
        followup_with_a_new_left_lesion(), subject_id="S1", study_date="2024-01-01"
    )
    comparison = compare(site.client, baseline, followup).json()["id"]
    site.run_jobs()
    result = site.job(comparison)["result"]
    return followup, comparison, max(result["lesions"], key=lambda each: each["volume_change_ml"])


def report_text(site, job):
    pdf = site.client.get(f"/v1/jobs/{job}/files/report.pdf").content
    command = [needs.program("pdftotext"), "-", "-"]
    text = subprocess.run(command, input=pdf, capture_output=True, check=True).stdout.decode()
    return " ".join(text.split())


@pytest.mark.thorough
def test_a_struck_change_leaves_the_figures_and_the_report(site):
    followup, first, false = compared_visits(site)
    before = site.job(first)["result"]
    assert strike(site.client, first, 999).json()["code"] == "not_a_lesion"
    assert strike(site.client, followup, 1).json()["code"] == "not_a_comparison"
    second = strike(site.client, first, false["id"]).raise_for_status().json()["id"]
    assert strike(site.client, first).json()["code"] == "job_superseded"
    assert strike(site.client, second).json()["code"] == "job_not_succeeded"
    site.run_jobs()
    after = site.job(second)["result"]
    assert (after["struck_out"], after["reviewed_by"]) == ([false], "tests")
    assert after["lesions"] == [each for each in before["lesions"] if each != false]
    difference_ml = before["volume_change_ml"] - after["volume_change_ml"]
    assert abs(difference_ml - false["volume_change_ml"]) < 0.002
    assert "struck out 1 false change" in report_text(site, second)
    assert (site.job(first)["superseded_by"], site.job(first)["result"]) == (second, before)
    assert timeline(site, followup)[0][1]["comparison"]["id"] == second

    review(site, followup, "accepted", threshold=0.6)
    third = site.job(second)["superseded_by"]
    assert site.job(third)["options"]["review"]["struck_out"] == [false]


def test_a_lesion_that_a_reviewer_took_out_of_the_followup_is_no_change(site):
    followup, first, false = compared_visits(site)
    own = site.job(followup)["result"]
    strikes = [{"voxel": false["voxel"], "threshold": own["threshold"]}]
    review(site, followup, "accepted", struck_out=strikes)
    [second] = site.run_jobs()
    result, reviewed = site.job(second)["result"], site.job(followup)["review"]
    assert site.job(first)["superseded_by"] == second
    assert result["followup"]["lesion_volume_ml"] == reviewed["lesion_volume_ml"]
    assert (result["followup"]["corrected"], result["baseline"]["corrected"]) == (True, False)
    assert "a reviewer corrected the outline of the follow-up" in result["explanation"]
    assert result["grew_ml"] < 0.1 * false["volume_change_ml"]
    visits, notes = timeline(site, followup)
    assert visits[1]["current_lesion_volume_ml"] == reviewed["lesion_volume_ml"]
    assert reviewed["lesion_volume_ml"] < own["lesion_volume_ml"]
    assert visits[1]["lesion_volume_ml"] == own["lesion_volume_ml"]
    assert set(notes) == {"partly_corrected"}


def test_a_comparison_is_made_again_only_for_another_mask(any_site):
    site = any_site
    first, second = scan(site, "a", "2020-01-01"), scan(site, "b", "2021-01-01")
    comparison = compare(site.client, first, second).json()["id"]
    review(site, second, "accepted")
    review(site, first, "rejected", threshold=0.9)
    assert site.job(comparison)["superseded_by"] is None
    review(site, first, "accepted", threshold=0.9)
    assert site.job(comparison)["status"] == "cancelled"
    with site.service.database.read() as session:
        spared = session.scalars(select(Job.id).where(is_being_compared(site.service)))
        assert set(spared) == {first, second}
    [again] = site.run_jobs(Change())
    review(site, first, "accepted", threshold=0.9)
    assert site.run_jobs(Change()) == []
    visits, notes = timeline(site, second)
    assert visits[1]["comparison"]["id"] == again
    assert "(0.5, 0.9)" in notes["thresholds_differ"]

    amend(site, again, options={"baseline": first, "followup": second})
    assert "outdated_comparison" in timeline(site, second)[1]


def test_both_visits_can_be_corrected_at_the_same_moment(any_site, monkeypatch):
    site, both_inside = any_site, Barrier(2)
    visits = scan(site, "a", "2020-01-01"), scan(site, "b", "2021-01-01")
    compare(site.client, *visits).raise_for_status()

    def wait_for_the_other(_session, _job):
        with suppress(BrokenBarrierError):
            both_inside.wait(2)

    monkeypatch.setattr(revisions, "lead_if_reviewed", wait_for_the_other)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda job: review(site, job, "accepted", threshold=0.9), visits))
    [last] = site.run_jobs(Change())
    assert site.job(last)["options"]["corrected_masks"].keys() == {"baseline", "followup"}


def test_a_timeline_names_the_visits_that_another_version_measured(site):
    old = scan(site, "a", "2020-01-01", method_version=1)
    new = scan(site, "b", "2021-01-01", method_version=2)
    visits, notes = timeline(site, new)
    assert [visit["job_id"] for visit in visits] == [new]
    assert "1 more of this patient's scans" in notes["other_methods"]
    assert [visit["job_id"] for visit in timeline(site, old)[0]] == [old]
    again = scan(site, "a", "2020-01-01", method_version=2)
    visits, notes = timeline(site, new)
    assert ([visit["job_id"] for visit in visits], notes) == ([again, new], {})


def test_a_scan_that_is_sent_again_keeps_its_comparison(site):
    first, second = (site.plant(subject_id="S1", study_date=f"{y}-01-01") for y in (2020, 2021))
    amend(site, first, input_sha256="another scan")
    comparison = compare(site.client, first, second).json()["id"]
    site.run_jobs(Change())
    again = site.plant(subject_id="S1", study_date="2021-01-01")
    assert timeline(site, again)[0][1]["comparison"]["id"] == comparison
