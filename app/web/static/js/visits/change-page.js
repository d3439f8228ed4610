// A comparison: what grew and shrank, over the follow-up or the aligned baseline.

import { get } from "../api.js";
import { fileLinks } from "../jobs/downloads.js";
import { jobHeading } from "../jobs/job-heading.js";
import { h } from "../ui/dom.js";
import { fixed, ml, sentence, signed } from "../ui/format.js";
import { card, facts, notice, warnings } from "../ui/parts.js";
import { sameVoxel } from "../viewer/grid.js";
import { LesionList, whereIs } from "../viewer/lesion-list.js";
import { Viewer } from "../viewer/viewer.js";

const KINDS = ["new", "enlarging", "shrinking", "resolved"];

function scanOf({ id, files, result }, followup) {
  return {
    jobId: id,
    shape: result.followup.scan.shape,
    start: result.lesions[0]?.voxel,
    urls: {
      flair: followup.files["flair.nii.gz"].url,
      baseline: files["baseline_flair.nii.gz"].url,
      labels: files["change.nii.gz"].url,
    },
    layers: { lesions: true, baseline: false },
    legend: [
      ["orange", "Grew"],
      ["blue", "Shrank"],
      ["yellow", "Stayed"],
    ],
  };
}

function summaryCard(result) {
  const { volume_change_percent: percent, volume_change_ml_per_year: yearly } = result;
  const rates = [
    percent != null && `${signed(fixed(percent, 1))} %`,
    yearly != null && `${signed(ml(yearly))} mL a year`,
    `progression ${result.progression.replace("-", " to ")}`,
  ];
  return card(
    "Volume change",
    h("p.volume", null, h("b", null, signed(ml(result.volume_change_ml))), " mL"),
    h("p.quiet.small", null, rates.filter(Boolean).join(" · ")),
    facts(
      KINDS.map((kind) => [sentence(kind), result[`${kind}_lesion_count`]]),
      "figures",
    ),
  );
}

function changeCard(viewer, lesions) {
  const columns = [
    { title: "Change", cell: (row) => sentence(row.kind) },
    { title: "mL", cell: (row) => signed(ml(row.volume_change_ml)), style: "number" },
  ];
  const list = new LesionList(viewer, columns, "No lesion has changed.");
  const row = (lesion) => ({
    ...lesion,
    name: whereIs(lesion),
    holds: (voxel) => sameVoxel(voxel, lesion.voxel),
  });
  list.show(lesions.map(row));
  return card("Lesions that changed", list.element);
}

function visitCard({ options, result }) {
  const visit = (role) => {
    const { date, lesion_volume_ml: volume } = result[role];
    return h("a", { href: `#/jobs/${options[role]}` }, `${date ?? "Undated"}, ${ml(volume)} mL`);
  };
  const pairs = [
    ["Baseline", visit("baseline")],
    ["Follow-up", visit("followup")],
    ["Interval", result.interval_days != null && `${result.interval_days} days`],
    ...["grew", "shrank", "stayed"].map((name) => [
      sentence(name),
      `${ml(result[`${name}_ml`])} mL`,
    ]),
  ];
  const note =
    "Change is measured on the aligned images, so it need not equal the difference of the two volumes.";
  return card("The two visits", facts(pairs), h("p.quiet.small", null, note));
}

/** A comparison is made from the automatic results, whatever has become of them since. */
function doubt(job, role) {
  const fate = job.superseded_by ? "superseded" : job.review?.decision === "rejected" && "rejected";
  if (fate) return notice("bad", `The ${role} was ${fate}: do not use this comparison`);
  const text = h("p", null, "This comparison uses its automatic result, without the corrections.");
  return job.review?.corrected && notice("warn", `The ${role} was corrected by a reviewer`, text);
}

export async function changePage({ show, signal }, job) {
  const { options, result } = job;
  const visits = [options.baseline, options.followup].map((id) =>
    get(`/v1/jobs/${id}`, { signal }),
  );
  const [baseline, followup] = await Promise.all(visits);
  const viewer = new Viewer(scanOf(job, followup), signal);
  const cards = [summaryCard(result), changeCard(viewer, result.lesions), visitCard(job)];
  show(
    jobHeading(job),
    doubt(baseline, "baseline"),
    doubt(followup, "follow-up"),
    warnings(result.warnings),
    h(
      "div.workspace",
      null,
      viewer.element,
      h("div.stack", null, cards, card("Downloads", fileLinks(job.files))),
    ),
  );
  await viewer.start();
}
