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
  return h("div.pane", { "data-plane": plane }, h("div.crosshair"), EDGES.map(letter), name);
}

/** `point` is in CSS pixels from the pane's corner, or null if it is out of sight. */
export function placeCrosshair(element, point) {
  const crosshair = element.querySelector(".crosshair");
  crosshair.hidden = !point;
  if (point) crosshair.style.translate = `${Math.round(point[0])}px ${Math.round(point[1])}px`;
}

export function makePanes(stage, sidesKnown) {
  const panes = Object.fromEntries(PLANES.map((plane) => [plane, pane(plane, sidesKnown)]));
  fill(stage, Object.values(panes));
  return panes;
}
