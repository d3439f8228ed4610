// What interrupts: questions, and short-lived messages.

import { h } from "./dom.js";
import { button } from "./parts.js";

const TOAST_MS = 5000;

/** Resolves when it closes, with the value that closed it. */
export function dialog(title, content, actions) {
  const element = h("dialog", { "aria-label": title }, h("h2", null, title), content);
  const choice = ([text, value, style]) =>
    button(text, () => element.close(value), { class: style });
  element.append(h("div.actions", null, actions.map(choice)));
  document.querySelector("#app").append(element);
  element.showModal();
  return new Promise((resolve) => {
    element.addEventListener("close", () => {
      element.remove();
      resolve(element.returnValue);
    });
  });
}

export async function confirmed(title, text, action, style = "danger") {
  const actions = [
    ["Cancel", ""],
    [action, "yes", style],
  ];
  return (await dialog(title, h("p", null, text), actions)) === "yes";
}

export function toast(text) {
  const element = h("p.toast", null, text);
  document.querySelector("#toasts").replaceChildren(element);
  setTimeout(() => element.remove(), TOAST_MS);
}

/** Wrap an action so that, if it fails, the reason stays on the screen until it has been read. */
export function reporting(title, action) {
  return async (...values) => {
    try {
      await action(...values);
    } catch (error) {
      if (error.name !== "AbortError") dialog(title, h("p", null, error.message), [["Close", ""]]);
    }
  };
}
