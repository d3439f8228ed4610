// A comparison in a few words, as a link to it.

import { isActive } from "../jobs/state.js";
import { h } from "../ui/dom.js";
import { listedVolume } from "../ui/doubts.js";
import { counted, ml, signed } from "../ui/format.js";

function words(comparison) {
  const { status, volume_change_ml: change, new_lesion_count: count } = comparison;
  if (isActive(comparison)) return "Being compared";
  if (status !== "succeeded") return `Comparison ${status}`;
  // The first release stored no summary.
  const text =
    comparison.summary?.replace(/^Measured change (.*)\.$/, "$1") ??
    `${signed(ml(change))} mL, ${counted(count, "new lesion")}`;
  const caveat = comparison.outdated && h("span.caution", null, " (before the correction)");
  return [listedVolume(text, comparison.volume_in_doubt), caveat];
}

export const changeLink = (comparison) =>
  h("a", { href: `#/jobs/${comparison.id}` }, words(comparison));
