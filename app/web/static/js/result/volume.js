// The headline volume, which version of the result it is, and the threshold that moves it.

import { fill, h, refill } from "../ui/dom.js";
import { counted, fixed, level, ml } from "../ui/format.js";
import { badge, button, card, problem } from "../ui/parts.js";
import { bindShortcuts } from "../ui/shortcuts.js";

const STEP = 0.01;

function versionBadge({ version, latest }) {
  if (!version) return badge("Unsaved changes", "warn");
  const name = version.number ? `Revision ${version.number}` : "Automatic result";
  return version === latest ? badge(name) : badge(`${name}, not the latest`, "warn");
}

function headline(draft) {
  const { job, version } = draft;
  const figures = draft.figures ?? (draft.revisions[0] || job.result);
  const rejected = version === draft.latest && version.decision === "rejected";
  const share = `${fixed(figures.lesion_percent_of_icv, 2)} % of intracranial volume`;
  const automatic =
    draft.differsFromOriginal &&
    h("span.small", null, `Automatic: ${ml(job.result.lesion_volume_ml)} mL`);
  return [
    h(
      "p.volume",
      null,
      h(rejected ? "s" : "b", null, ml(figures.lesion_volume_ml)),
      " mL",
      automatic,
    ),
    h("p.quiet.small", null, `${counted(figures.lesion_count, "lesion")} · ${share}`),
  ];
}

export function volumeCard(draft) {
  const [figure, status, trouble] = [
    h("div", { "aria-live": "polite" }),
    h("div.version"),
    h("div"),
  ];
  const value = h("output");
  const slider = h("input", { type: "range", min: STEP, max: 1, step: STEP, id: "threshold" });
  const move = () => draft.change({ threshold: slider.valueAsNumber });
  const nudge = (steps) => {
    slider.stepUp(steps);
    move();
  };
  slider.addEventListener("input", move);
  bindShortcuts(draft.signal, [
    ["[", "Lower the threshold", () => nudge(-1)],
    ["]", "Raise the threshold", () => nudge(1)],
  ]);
  draft.listen("change", () => {
    const undo = button("Undo", () => draft.change(draft.latest), { class: "link" });
    const retry = () => draft.change({});
    slider.value = draft.correction.threshold;
    value.textContent = level(draft.correction.threshold);
    figure.ariaBusy = !draft.isMeasured;
    fill(figure, headline(draft));
    refill(status, draft.differsFromLatest && undo, versionBadge(draft));
    fill(trouble, draft.error && problem("The figures are not up to date", draft.error, retry));
  });
  const threshold = h(
    "div.threshold",
    null,
    h("label", { for: "threshold" }, "Threshold"),
    slider,
    value,
  );
  return card("Lesion volume", status, figure, threshold, trouble);
}
