// The three panes that either engine draws into, with the sides of the patient marked on each.

import { fill, h } from "../ui/dom.js";
import { sentence } from "../ui/format.js";

export const PLANES = ["axial", "coronal", "sagittal"];

// Radiological convention: the patient's right is on the left of the screen.
const LETTERS = { axial: "RLAP", coronal: "RLSI", sagittal: "APSI" };
const EDGES = ["left", "right", "above", "below"];

function pane(plane, sidesKnown) {
  const letter = (edge, n) => h(`span.side.${edge}`, null, sidesKnown ? LETTERS[plane][n] : "?");
  const name = h("span.plane", null, sentence(plane));
  return h("div.pane", { "data-plane": plane }, EDGES.map(letter), name);
}

export function makePanes(stage, sidesKnown) {
  const panes = Object.fromEntries(PLANES.map((plane) => [plane, pane(plane, sidesKnown)]));
  fill(stage, Object.values(panes));
  return panes;
}
