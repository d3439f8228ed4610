// The rows of the job list. A reviewed job shows its reviewed figures.

import { h } from "../ui/dom.js";
import { NONE, counted, jobName, ml, moment } from "../ui/format.js";
import { badge, table } from "../ui/parts.js";
import { state } from "./state.js";

function figures(job) {
  if (job.superseded_by || job.review?.decision === "rejected") return {};
  if (!job.review) return job;
  return { ...job.review, fazekas_overall: job.review.fazekas_estimate?.overall };
}

function name(job) {
  const link = h("a", { href: `#/jobs/${job.id}`, "data-key": job.id }, jobName(job));
  return [link, job.error && h("p.quiet.small", null, job.error.detail)];
}

function marks(job) {
  const urgent = job.priority === "urgent" && badge("Urgent", "warn");
  const warned = job.warning_count > 0 && badge(counted(job.warning_count, "warning"), "warn");
  return h("div.marks", null, state(job), urgent, warned);
}

const COLUMNS = [
  { title: "Scan", cell: name, style: "text" },
  { title: "Subject", cell: (job) => job.subject_id ?? NONE, style: "text roomy wide" },
  { title: "Study date", cell: (job) => job.study_date ?? NONE, style: "wide" },
  { title: "State", cell: marks },
  { title: "Volume, mL", cell: (job) => ml(figures(job).lesion_volume_ml), style: "number" },
  { title: "Lesions", cell: (job) => figures(job).lesion_count ?? NONE, style: "number wide" },
  {
    title: "Est. Fazekas",
    cell: (job) => figures(job).fazekas_overall ?? NONE,
    style: "number wide",
  },
  { title: "Received", cell: (job) => moment(job.created_at), style: "number wide quiet" },
];

export function jobTable(jobs) {
  const row = (job) => ({ class: "opens", onclick: () => (location.hash = `#/jobs/${job.id}`) });
  return table("Jobs", COLUMNS, jobs, row);
}
