// How the waiting scans are to be analysed. Only what the service can run now is offered.

import { get } from "../api.js";
import { fill, h } from "../ui/dom.js";
import { field, select } from "../ui/parts.js";

function choicesOf({ name, model, models }) {
  const plain = model === "required" ? [] : [[{ method: name }, name]];
  return [
    ...plain,
    ...models.map((each) => [{ method: name, model: each }, `${name}, model ${each}`]),
  ];
}

export function analysisOptions() {
  const priority = select([
    ["normal", "Normal"],
    ["urgent", "Urgent"],
  ]);
  const method = select([["{}", "The default"]]);
  const offer = ({ items }) => {
    const ordered = items.filter((each) => each.ready).sort((a, b) => b.default - a.default);
    const option = ([fields, text]) => h("option", { value: JSON.stringify(fields) }, text);
    fill(method, ordered.flatMap(choicesOf).map(option));
  };
  // Without the list, scans can still be sent for the default method.
  get("/v1/methods").then(offer, () => {});
  return {
    element: h("div.fields", null, field("Method", method), field("Priority", priority)),
    values: () => Object.entries({ ...JSON.parse(method.value), priority: priority.value }),
  };
}
