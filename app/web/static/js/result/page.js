// The result of one scan: its images beside its figures and its review.

import { get } from "../api.js";
import { deliveryCard } from "../jobs/deliveries.js";
import { jobHeading } from "../jobs/job-heading.js";
import { guardClosing } from "../session.js";
import { fill, h } from "../ui/dom.js";
import { notice, warnings } from "../ui/parts.js";
import { Viewer } from "../viewer/viewer.js";
import { estimateCard, regionCard } from "./breakdown.js";
import { Draft } from "./draft.js";
import { historyCard } from "./history.js";
import { lesionCard } from "./lesions.js";
import { ratingCard } from "./ratings.js";
import { detailCard, downloadCard } from "./record.js";
import { byline, verdictCard } from "./verdict.js";
import { volumeCard } from "./volume.js";

function scanOf({ id, files, result }) {
  return {
    jobId: id,
    shape: result.scan.shape,
    start: result.lesions[0]?.voxel,
    urls: { flair: files["flair.nii.gz"].url, irregularity: files["irregularity.nii.gz"].url },
    layers: { lesions: true, irregularity: false },
    legend: [
      ["orange", "Lesion"],
      ["blue", "Struck out"],
      ["heat", "Irregularity, 0 to 1"],
    ],
  };
}

function superseded(id) {
  const newer = h("a", { href: `#/jobs/${id}` }, "Open the newer result");
  const text = h("p", null, "More slices of this series arrived later. ", newer);
  return notice("bad", "Superseded: do not use this volume", text);
}

function rejection(draft) {
  const element = h("div");
  let shown = null;
  draft.listen("change", () => {
    const { latest } = draft;
    if (latest === shown) return;
    shown = latest;
    const text = () => h("p", null, byline(latest), latest.comment && `: ${latest.comment}`);
    fill(
      element,
      latest.decision === "rejected" && notice("bad", "Rejected: do not use this volume", text()),
    );
  });
  return element;
}

export async function resultPage({ show, signal }, job) {
  const { items } = await get(`/v1/jobs/${job.id}/revisions`, { signal });
  const draft = new Draft(job, items, signal);
  const viewer = new Viewer(scanOf(job), signal);
  const beside = [volumeCard(draft), verdictCard(draft), lesionCard(draft, viewer)];
  const measures = [regionCard(draft), estimateCard(draft), ratingCard(job, signal)];
  const record = [downloadCard(draft), historyCard(draft), deliveryCard(job), detailCard(job)];
  show(
    jobHeading(job),
    job.superseded_by && superseded(job.superseded_by),
    rejection(draft),
    warnings(job.result.warnings),
    h("div.workspace", null, viewer.element, h("div.stack", null, beside, measures, record)),
  );
  guardClosing(() => !draft.version, signal);
  // A scan without its overlay would look free of lesions, so the images wait for it.
  draft.addEventListener("figures", () => viewer.start(), { once: true });
  draft.listen(
    "change",
    () => draft.error && !draft.figures && viewer.fail(draft.error, () => draft.change({})),
  );
  await draft.change({});
}
