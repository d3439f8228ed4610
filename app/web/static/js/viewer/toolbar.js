// The viewer's switches, each with its key, and the legend of its colours.

import { h } from "../ui/dom.js";
import { button } from "../ui/parts.js";
import { bindShortcuts } from "../ui/shortcuts.js";

const LAYERS = {
  lesions: ["o", "Overlay"],
  irregularity: ["i", "Irregularity"],
  baseline: ["b", "Baseline"],
};

function control(viewer, key, text, description, action, isOn) {
  const press = () => {
    action();
    if (isOn) element.ariaPressed = isOn();
  };
  const element = button(text, press, {
    title: `${description} (${key})`,
    "aria-keyshortcuts": key,
    "aria-pressed": isOn && String(isOn()),
  });
  bindShortcuts(viewer.signal, [[key, description, press]]);
  return element;
}

export function toolbar(viewer) {
  const { view, scan } = viewer;
  const layer = (name) => {
    const [key, text] = LAYERS[name];
    const description = `Show or hide the ${text.toLowerCase()}`;
    return control(
      viewer,
      key,
      text,
      description,
      () => viewer.toggle(name),
      () => view.layers[name],
    );
  };
  const entry = ([style, text]) => h("span", null, h(`i.swatch.${style}`), text);
  return h(
    "div.toolbar",
    null,
    Object.keys(view.layers).map(layer),
    control(
      viewer,
      "z",
      "Zoom",
      "Zoom in on the crosshair",
      () => viewer.zoom(),
      () => view.zoom > 1,
    ),
    control(viewer, "v", "Plane", "Enlarge the next plane", () => viewer.nextPlane()),
    h("div.legend", null, scan.legend.map(entry)),
  );
}
