// What was sent to the PACS and other destinations, if anything was.

import { get, post } from "../api.js";
import { may } from "../session.js";
import { reporting, toast } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { sentence } from "../ui/format.js";
import { badge, button, card, table } from "../ui/parts.js";

const TONES = { delivered: "good", failed: "bad" };

function outcome({ status, last_error: error }) {
  const reason = status !== "delivered" && error && h("p.quiet.small", null, error);
  return [badge(sentence(status), TONES[status]), reason];
}

const COLUMNS = [
  { title: "To", cell: (each) => each.destination, style: "text" },
  { title: "What", cell: (each) => sentence(each.item) },
  { title: "State", cell: outcome, style: "text" },
];

export function deliveryCard(job) {
  if (!job.deliveries?.length) return null;
  const list = h("div", null, table("Deliveries", COLUMNS, job.deliveries));
  const resend = reporting("Not sent", async () => {
    await post(`/v1/jobs/${job.id}/deliveries`, { json: {} });
    fill(list, table("Deliveries", COLUMNS, (await get(`/v1/jobs/${job.id}`)).deliveries));
    toast("The automatic result will be sent again.");
  });
  const note = h(
    "p.quiet.small",
    null,
    "Only the automatic result is sent, and not once it has been rejected or corrected.",
  );
  return card(
    "Deliveries",
    list,
    note,
    may("submit") && h("div", null, button("Send again", resend)),
  );
}
