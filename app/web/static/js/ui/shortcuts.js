// Single-key shortcuts, and the list of those that the open page has.

import { dialog } from "./dialogs.js";
import { h } from "./dom.js";
import { facts } from "./parts.js";

const active = new Map();
const TYPING = "input:not([type=range], [type=checkbox]), select, textarea";

/** Each shortcut is `[key, description, action]`, and lasts until `signal` aborts. */
export function bindShortcuts(signal, shortcuts) {
  if (signal?.aborted) return;
  for (const [key, description, action] of shortcuts) {
    active.set(key, { description, action });
    signal?.addEventListener("abort", () => active.delete(key));
  }
}

export function showShortcuts() {
  const name = (key) => (key === key.toLowerCase() ? key : `Shift ${key}`);
  const pairs = [...active].map(([key, each]) => [h("kbd", null, name(key)), each.description]);
  dialog("Keyboard shortcuts", facts(pairs, "keys"), [["Close", ""]]);
}

document.addEventListener("keydown", (event) => {
  // Caps Lock must not turn a stray letter into a verdict.
  const key = event.shiftKey ? event.key : event.key?.toLowerCase();
  const modified = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  const busy = event.target.matches(TYPING) || document.querySelector("dialog[open], .sign-in");
  if (active.has(key) && !modified && !busy) {
    event.preventDefault();
    active.get(key).action();
  }
});
