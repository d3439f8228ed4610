"""The report and the measurements wait for the comparison, and state the same change."""

import json

import pytest
from PIL import Image
from pydicom import uid

from app.jobs.claims import claim_next
from app.pacs import followups
from lotsim import LotsimError
from testbed.scans import arrive, dicom_results, job_ids, replay, small_series
from tests.app.delivery.archived import findings_in, of_kind, page_text, referenced, still_shown
from tests.app.pacs.outbox import deliver, deliver_without_pause, deliveries
from tests.app.reviews.verdicts import review
from worker.attempt import run_attempt

BOTH = {"items": ["report", "measurements"], "rejection_notes": True}


@pytest.fixture(autouse=True)
def _both(pacs):
    pacs.set(**BOTH)


class WholeChange:
    """Stands in for the compute process, with all that a report is made from."""

    def __init__(self, *warnings):
        self._warnings = [{"code": code, "message": "Look."} for code in warnings]

    def run(self, _computation, folder, _progress, _check):
        Image.new("RGB", (400, 200)).save(folder / "change.png")
        result = json.loads((dicom_results() / "result.json").read_text(encoding="utf-8"))
        visit = {name: result[name] for name in ("lesion_volume_ml", "lesion_count", "scan")}
        visit |= {"input_sha256": "0", "version": "0"}
        none = "enlarging_lesion_count shrinking_lesion_count resolved_lesion_count shrank_ml"
        none += " stayed_ml edge_shift_ml edge_shift_limit_ml volume_change_percent"
        return dict.fromkeys(none.split(), 0) | {
            "new_lesion_count": 2,
            "volume_change_ml": 1.57,
            "grew_ml": 1.57,
            "interval_days": 365,
            "volume_change_ml_per_year": 1.57,
            "progression": "low-moderate",
            "warnings": self._warnings,
            "lesions": [],
            "method": "calibrated",
            "baseline": visit | {"date": "2023-01-01"},
            "followup": visit | {"date": "2024-01-01"},
            "registration": {
                "followup_to_baseline": [],
                "rotation_deg": 0,
                "correlation": 1,
                "shared_brain_percent": 100,
            },
            "version": "0",
            "seconds": {},
        }


class Refusal:
    def run(self, *_arguments):
        raise LotsimError("different_heads", "Not one person.")


def scanned(site, year):
    """Let a scan arrive and be analysed, leaving any comparison queued."""
    study = {"StudyDate": f"{year}0101", "StudyInstanceUID": uid.generate_uid()}
    [job] = arrive(site, small_series(**study))
    run_attempt(site.service, claim_next(site.service, "tests"), replay(job), lambda: False)
    return job


def two_visits(site, pacs):
    baseline = scanned(site, 2023)
    deliver(site)
    pacs.stored.clear()
    followup = scanned(site, 2024)
    deliver(site)
    assert deliveries(site, followup) == {"measurements": "pending", "report": "pending"}
    return baseline, followup


def changes_stated(datasets):
    """For each report in turn, whether it states the change. Its SR has the very same words."""
    pages = [page_text(each.EncapsulatedDocument) for each in of_kind(datasets, "DOC")]
    texts = [" ".join(findings_in(each).split()) for each in of_kind(datasets, "SR")]
    assert all(text in page for text, page in zip(texts, pages, strict=True))
    return ["+1.57 mL" in text for text in texts]


def test_they_wait_and_then_hold_the_comparison(any_site, pacs):
    site = any_site
    _, followup = two_visits(site, pacs)
    [comparison] = site.run_jobs(WholeChange())
    deliver(site)
    assert changes_stated(pacs.stored) == [True]
    assert set(deliveries(site, followup, "comparison_id").values()) == {comparison}
    current = site.client.get(f"/v1/jobs/{followup}/report").content
    assert of_kind(pacs.stored, "DOC")[0].EncapsulatedDocument.startswith(current)
    site.client.post(f"/v1/jobs/{followup}/deliveries")
    deliver(site)
    assert (len(pacs.stored), len({each.SOPInstanceUID for each in pacs.stored})) == (4, 2)


@pytest.mark.parametrize("fate", ["fails", "is cancelled", "is doubted", "loses its baseline"])
def test_a_comparison_that_comes_to_nothing_lets_the_plain_report_go(site, pacs, fate):
    baseline, followup = two_visits(site, pacs)
    if fate == "fails":
        site.run_jobs(Refusal())
    elif fate == "is cancelled":
        site.client.post(f"/v1/jobs/{job_ids(site.client, 'compare')[0]}/cancel")
    elif fate == "is doubted":
        site.run_jobs(WholeChange())
        review(site, baseline, "rejected")
    else:
        site.client.delete(f"/v1/jobs/{baseline}")
    deliver(site)
    results = [each for each in pacs.stored if "WITHDRAWN" not in each.SeriesDescription]
    assert changes_stated(results) == [False]
    assert deliveries(site, followup, "comparison_id")["report"] is None


def test_a_report_says_which_part_was_reviewed_and_an_amended_one_has_its_own_name(site, pacs):
    class Amended(WholeChange):
        def run(self, *arguments):
            return super().run(*arguments) | {"reviewed_by": "tests"}

    _, followup = two_visits(site, pacs)
    [comparison] = site.run_jobs(WholeChange())
    review(site, followup, "accepted")
    deliver(site)
    strikes = site.client.post(f"/v1/comparisons/{comparison}/strikes", json={"struck_out": []})
    strikes.raise_for_status()
    site.run_jobs(Amended())
    deliver(site)
    first, second = of_kind(pacs.stored, "DOC")[-2:]
    assert first.SeriesDescription.startswith("lotsim reviewed change #1")
    assert second.SeriesDescription.startswith("lotsim amended change #1")
    assert (first.SeriesDate, first.SeriesTime) < (second.SeriesDate, second.SeriesTime)
    pages = (page_text(each.EncapsulatedDocument) for each in (first, second))
    assert ["The list of changes is automatic" in page for page in pages] == [True, False]


def test_a_comparison_that_cannot_be_queued_holds_nothing_back(site, pacs, monkeypatch):
    monkeypatch.setattr(followups, "queue_comparison", None)
    scanned(site, 2023)
    scanned(site, 2024)
    deliver(site)
    assert changes_stated(pacs.stored) == [False, False]


def test_a_late_comparison_replaces_the_plain_report_until_its_baseline_is_rejected(
    site, pacs, configure
):
    baseline, _ = two_visits(site, pacs)
    configure(comparison_wait_s=0)
    deliver_without_pause(site)
    site.run_jobs(WholeChange())
    deliver(site)
    assert changes_stated(pacs.stored) == [False, True]
    assert changes_stated(still_shown(pacs.stored)) == [True]
    plain, with_change = of_kind(pacs.stored, "SR")
    assert referenced(with_change.PredecessorDocumentsSequence) == {plain.SOPInstanceUID}
    review(site, baseline, "rejected")
    deliver(site)
    shown = [each for each in still_shown(pacs.stored) if "WITHDRAWN" not in each.SeriesDescription]
    assert changes_stated(shown) == [False]


def test_an_accepted_result_keeps_its_change_and_names_its_reviewer(site, pacs):
    _, followup = two_visits(site, pacs)
    site.run_jobs(WholeChange())
    deliver(site)
    [automatic] = of_kind(pacs.stored, "SR")
    review(site, followup, "accepted")
    site.run_jobs(WholeChange())
    deliver(site)
    [report] = of_kind(shown := still_shown(pacs.stored), "SR")
    assert changes_stated(shown) == [True]
    assert "accepted by tests" in findings_in(report)
    assert report.VerificationFlag == "VERIFIED"
    assert automatic.SOPInstanceUID in referenced(report.PredecessorDocumentsSequence)


def test_a_warning_about_the_comparison_holds_the_report_for_review(site, pacs):
    _, followup = two_visits(site, pacs)
    pacs.set(policy="unless-warned", **BOTH)
    site.run_jobs(WholeChange("different_scanner"))
    deliver(site)
    assert (pacs.stored, set(deliveries(site, followup).values())) == ([], {"held"})
    assert site.job(followup)["held_for_review"]
