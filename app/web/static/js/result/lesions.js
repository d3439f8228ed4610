// The lesions of the draft, in the viewer and in a table from which they are struck out.

import { fixed, ml } from "../ui/format.js";
import { button, card, unseen } from "../ui/parts.js";
import { bindShortcuts } from "../ui/shortcuts.js";
import { paintRuns, placeOf, runsHold, sameVoxel } from "../viewer/grid.js";
import { LesionList, whereIs } from "../viewer/lesion-list.js";

function labelsOf(figures, shape) {
  const labels = new Uint8Array(shape[0] * shape[1] * shape[2]);
  for (const runs of figures.lesion_runs) paintRuns(labels, runs, 1);
  paintRuns(labels, figures.struck_runs, 2);
  return labels;
}

function rowsOf({ figures, measured }, shape) {
  const kept = figures.lesions.map((lesion, n) => ({
    ...lesion,
    strike: { voxel: lesion.voxel, threshold: figures.threshold },
    holds: (voxel) => runsHold(figures.lesion_runs[n], placeOf(voxel, shape)),
  }));
  const struck = figures.struck_lesions.map((lesion, n) => ({
    ...lesion,
    style: "struck",
    strike: measured.struck_out[n],
    holds: (voxel) => sameVoxel(voxel, lesion.voxel),
  }));
  // In this order a row stays where it is when it is struck out.
  const order = (a, b) =>
    b.volume_ml - a.volume_ml || placeOf(a.voxel, shape) - placeOf(b.voxel, shape);
  return [...kept, ...struck].sort(order).map((row) => ({ ...row, name: whereIs(row) }));
}

export function lesionCard(draft, viewer) {
  const { shape } = viewer.scan;
  const toggle = (row) => {
    const isOther = (each) => JSON.stringify(each) !== JSON.stringify(row.strike);
    const others = draft.correction.struck_out.filter(isOther);
    viewer.moveTo(row.voxel);
    draft.change({ struck_out: row.style ? others : [...others, row.strike] });
  };
  const action = (row) => {
    const attributes = { class: "subtle", "data-key": `strike ${row.voxel}` };
    return button(row.style ? "Restore" : "Strike out", () => toggle(row), attributes);
  };
  const columns = [
    { title: "mL", cell: (row) => ml(row.volume_ml), style: "number" },
    { title: "mm", cell: (row) => fixed(row.longest_diameter_mm, 0), style: "number" },
    { title: unseen("Correction"), cell: action, style: "number action" },
  ];
  const list = new LesionList(viewer, columns, "No lesion at this threshold.");
  draft.listen("figures", () => {
    viewer.showLabels(labelsOf(draft.figures, shape), draft.measured);
    list.show(rowsOf(draft, shape));
  });
  bindShortcuts(draft.signal, [
    [
      "x",
      "Strike out or restore the lesion under the crosshair",
      () => list.current && toggle(list.current),
    ],
  ]);
  return card("Lesions", list.element);
}
