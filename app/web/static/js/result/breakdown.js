// The draft's volumes by region and side, and the Fazekas estimate that follows from them.

import { fill, h } from "../ui/dom.js";
import { ml, sentence } from "../ui/format.js";
import { card, facts, table } from "../ui/parts.js";

function following(draft, draw) {
  const element = h("div.stack");
  const update = () => fill(element, draw(draft.figures ?? draft.revisions[0] ?? draft.job.result));
  draft.listen("figures", update);
  update();
  return element;
}

function regionTable({ regions, sides, lesion_volume_ml: total }) {
  const share = (row) =>
    h("progress", { value: row.volume_ml, max: total || 1, "aria-hidden": "true" });
  const columns = [
    { title: "Where", cell: (row) => sentence(row.name) },
    { title: "Share", cell: share, style: "bar" },
    { title: "mL", cell: (row) => ml(row.volume_ml), style: "number" },
    { title: "Lesions", cell: (row) => row.count, style: "number" },
  ];
  const rows = Object.entries({ ...regions, ...sides }).map(([name, each]) => ({ name, ...each }));
  return table("Volumes", columns, rows, (row) => ({ class: row.name === "left" && "apart" }));
}

function grades({ fazekas_estimate: estimate }) {
  if (!estimate)
    return h("p.caution", null, "No estimate: with this scan's warnings, a grade would mislead.");
  const parts = ["overall", "periventricular", "deep"].map((name) => [
    sentence(name),
    estimate[name],
  ]);
  return [facts(parts, "figures"), h("p.quiet.small", null, estimate.rule)];
}

export const regionCard = (draft) => card("By region", following(draft, regionTable));

export const estimateCard = (draft) => card("Fazekas estimate", following(draft, grades));
