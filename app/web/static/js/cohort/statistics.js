// The cohort's figures, each with its interval or the reason that it has none.

import { h } from "../ui/dom.js";
import { NONE, fixed } from "../ui/format.js";

export function estimate(figure) {
  if (figure?.value == null) return NONE;
  const interval = figure.ci95?.map((end) => fixed(end, 2)).join(" to ");
  return [fixed(figure.value, 2), interval && h("small", null, ` (${interval})`)];
}

export function notes(texts) {
  return [...new Set(texts)].filter(Boolean).map((text) => h("p.quiet.small", null, text));
}
