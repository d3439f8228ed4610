// Accepting or rejecting what is on the screen.

import { get } from "../api.js";
import { deliveryLine } from "../jobs/deliveries.js";
import { reviewBadge } from "../jobs/state.js";
import { may } from "../session.js";
import { confirmed, reporting, toast } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { counted, moment } from "../ui/format.js";
import { button, card, problem } from "../ui/parts.js";
import { bindShortcuts } from "../ui/shortcuts.js";

const QUEUE_LENGTH = 500;

export const byline = (revision) => [
  h("bdi", null, revision.author),
  `, ${moment(revision.created_at)}`,
];

/** Goes on down the list, so that passing over a scan does not lead back to it. */
async function openNext(job) {
  const { items } = await get("/v1/jobs", { query: { review: "none", limit: QUEUE_LENGTH } });
  const others = items.filter(
    (each) => each.id !== job.id && !each.superseded_by && !each.duplicate_of,
  );
  const next =
    others.find((each) => new Date(each.created_at) < new Date(job.created_at)) ?? others[0];
  if (next) location.hash = `#/jobs/${next.id}`;
  else toast("No other scan is waiting for review.");
}

function explained(error, draft) {
  if (error.code !== "revision_conflict") return error;
  const { author, decision, number } = draft.latest;
  const theirs = `Meanwhile ${author} has ${decision} this result, as revision ${number}.`;
  return new Error(`${theirs} Look at it under History, or decide again to put yours after it.`);
}

function controls(draft, next) {
  const comment = h("input", {
    maxlength: 200,
    placeholder: "Comment for the report (optional)",
    "aria-label": "Comment",
  });
  const trouble = h("div");
  let saving = false;
  const decide = async (decision) => {
    if (saving || accept.ariaDisabled === "true") return;
    saving = true;
    fill(trouble, h("p.quiet.small", { role: "status" }, "Saving, and writing the report"));
    try {
      await draft.save(decision, comment.value.trim() || null);
      comment.value = "";
      fill(trouble);
      toast(`Saved as revision ${draft.latest.number}: ${decision}.`);
    } catch (error) {
      fill(trouble, problem("Not saved", explained(error, draft)));
    }
    saving = false;
  };
  const accept = button("Accept", () => decide("accepted"), { class: "primary" });
  const askAndReject = async () => {
    const text = "Its figures stop counting, and any archive that has it gets a withdrawal.";
    if (await confirmed("Reject this result?", text, "Reject it")) await decide("rejected");
  };
  const reject = button("Reject", askAndReject, { class: "danger" });
  draft.listen("change", () => {
    accept.textContent = draft.differsFromOriginal ? "Accept as corrected" : "Accept";
    // A verdict is about the figures on the screen, so it waits for them.
    accept.ariaDisabled = reject.ariaDisabled = !draft.isMeasured;
  });
  bindShortcuts(draft.signal, [
    ["A", "Accept", () => decide("accepted")],
    ["R", "Reject", askAndReject],
  ]);
  return [comment, h("div.actions", null, accept, reject, next), trouble];
}

export function verdictCard(draft, watch) {
  const { job } = draft;
  const goOn = reporting("The next scan was not found", () => openNext(job));
  const next = button("Next scan", goOn, { class: "subtle last" });
  const status = h("div.version.small");
  const sent = h("div", { "aria-live": "polite" });
  const count = job.result.warnings.filter((each) => each.kind !== "repair").length;
  const warned =
    count > 0 &&
    h("p.caution.small", null, `Mind the ${counted(count, "warning")} at the top of the page.`);
  draft.listen("change", () => {
    const latest = draft.revisions[0];
    fill(status, latest && h("span.quiet", null, byline(latest)), reviewBadge(latest));
  });
  watch.listen((latest) => fill(sent, deliveryLine(latest)));
  bindShortcuts(draft.signal, [["n", "Open the next scan to review", goOn]]);
  const readOnly = [h("p.quiet.small", null, "You can look, but not review."), next];
  return card("Review", status, warned, may("submit") ? controls(draft, next) : readOnly, sent);
}
