// All visits of one job's subject, and the comparisons between them.

import { get, post } from "../api.js";
import { reviewBadge } from "../jobs/state.js";
import { may } from "../session.js";
import { reporting } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { NONE, counted, ml, signed } from "../ui/format.js";
import { badge, card, facts, field, heading, notice, select, table } from "../ui/parts.js";
import { timeChart } from "./chart.js";

const nameOf = (visit) => [visit.study_date ?? "Undated", visit.label].filter(Boolean).join(", ");

function reviewed(visit) {
  const figures = visit.review?.decision === "rejected" ? {} : (visit.review ?? visit);
  return { ...visit, volume: figures.lesion_volume_ml, count: figures.lesion_count };
}

function change({ comparison }, visits) {
  if (!comparison) return NONE;
  const { id, status, volume_change_ml: volume, new_lesion_count: count } = comparison;
  const text =
    status === "succeeded"
      ? `${signed(ml(volume))} mL, ${counted(count, "new lesion")}`
      : `Comparison ${status}`;
  const since = visits.find((visit) => visit.job_id === comparison.baseline)?.study_date;
  return [
    h("a", { href: `#/jobs/${id}` }, text),
    since && h("span.quiet", null, ` since ${since}`),
  ];
}

function visitTable(visits) {
  const marks = ({ review, warning_count: count }) =>
    h(
      "div.marks",
      null,
      reviewBadge(review),
      count > 0 && badge(counted(count, "warning"), "warn"),
    );
  const columns = [
    {
      title: "Visit",
      cell: (visit) => h("a", { href: `#/jobs/${visit.job_id}` }, nameOf(visit)),
      style: "text roomy",
    },
    { title: "State", cell: marks },
    { title: "Volume, mL", cell: (visit) => ml(visit.volume), style: "number" },
    { title: "Lesions", cell: (visit) => visit.count ?? NONE, style: "number wide" },
    { title: "Change", cell: (visit) => change(visit, visits), style: "text roomy" },
  ];
  return table("Visits", columns, visits);
}

function comparisonForm(visits) {
  const choices = visits.map((visit) => [visit.job_id, nameOf(visit)]);
  const [baseline, followup] = [-2, -1].map((n) => select(choices, visits.at(n).job_id));
  const onsubmit = reporting("The visits were not compared", async (event) => {
    event.preventDefault();
    if (baseline.value === followup.value) throw new Error("Choose two different visits.");
    const json = { baseline: baseline.value, followup: followup.value };
    location.hash = `#/jobs/${(await post("/v1/comparisons", { json })).id}`;
  });
  const fields = [field("Baseline", baseline), field("Follow-up", followup)];
  return h("form.fields", { onsubmit }, fields, h("button.primary", null, "Compare"));
}

export async function visitsPage({ show, signal }, id) {
  const timeline = await get(`/v1/jobs/${id}/timeline`, { signal });
  const visits = timeline.visits.map(reviewed);
  const plotted = visits.filter((visit) => visit.study_date && visit.volume != null);
  const width = Math.min(innerWidth - 64, 1100);
  const leftOut = plotted.length < visits.length && "Undated and rejected visits are not drawn. ";
  const caveat =
    "Volumes also move with scanner and protocol; a comparison measures change on aligned images.";
  const chart = () =>
    card("Volume over time", timeChart(plotted, width), h("p.quiet.small", null, leftOut, caveat));
  const hint = h("p", null, "Another scan with the same subject and method will appear here.");
  const details = facts(
    [
      ["Subject", timeline.subject_id],
      ["Method", timeline.method],
    ],
    "inline",
  );
  show(
    h(
      "div.column",
      null,
      heading("Visits", details, h("a.button", { href: `#/jobs/${id}` }, "Back to the result")),
      visits.length < 2 && notice("info", "There is nothing to compare yet", hint),
      plotted.length > 1 && chart(),
      h("div.card.flush", null, visitTable(visits)),
      visits.length > 1 && may("submit") && card("Compare two visits", comparisonForm(visits)),
    ),
  );
}
