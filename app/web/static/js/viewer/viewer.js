// A scan in three planes. It holds what is being looked at; an engine draws that.

import { get } from "../api.js";
import { coalesced } from "../timing.js";
import { fill, h } from "../ui/dom.js";
import { button, loading, problem } from "../ui/parts.js";
import { bindShortcuts } from "../ui/shortcuts.js";
import { nearestVoxel, transform } from "./grid.js";
import { niivueEngine } from "./niivue-engine.js";
import { PLANES, makePanes } from "./panes.js";
import { serverEngine } from "./server-engine.js";
import { toolbar } from "./toolbar.js";

const ZOOM = 2.5;
const SERVER_PREFERRED = "lotsim.server-slices";
const ARROWS = { ArrowUp: 1, ArrowDown: -1, PageUp: 5, PageDown: -5 };

export class Viewer {
  /** Called whenever the crosshair has moved. */
  onMove = () => {};
  #engine = null;
  #place = h("span");
  #choice = h("span");
  #cover = h("div.cover", null, loading("Loading the images"));

  /** `scan` has a `jobId`, `shape`, file `urls`, `layers`, `legend` and a first voxel `start`. */
  constructor(scan, signal) {
    const cursor = scan.start ?? scan.shape.map((size) => size >> 1);
    this.scan = scan;
    this.signal = signal;
    this.view = { cursor, centre: cursor, zoom: 1, plane: "axial", layers: { ...scan.layers } };
    const label = "The scan in three planes. The up and down arrows go through its slices.";
    const onkeydown = (event) => this.#onKey(event);
    this.stage = h("div.stage", {
      tabindex: 0,
      role: "application",
      "aria-label": label,
      onkeydown,
    });
    this.element = h(
      "section.viewer",
      { "aria-label": "Images" },
      toolbar(this),
      h("div.frame", null, this.stage, this.#cover),
      h("p.caption", null, this.#place, this.#choice),
    );
    bindShortcuts(signal, [
      [".", "Next slice", () => this.step(1)],
      [",", "Previous slice", () => this.step(-1)],
    ]);
    const resizes = new ResizeObserver(() => this.#redraw());
    resizes.observe(this.stage);
    signal.addEventListener("abort", () => {
      resizes.disconnect();
      this.#engine?.close();
      this.#engine = null;
    });
  }

  /** Call once the element is on the page. */
  async start(onServer = localStorage.getItem(SERVER_PREFERRED) === "yes") {
    this.#engine?.close();
    this.#engine = null;
    fill(this.#cover, loading("Loading the images"));
    try {
      this.stacks = await get(`/v1/jobs/${this.scan.jobId}/slices`, { signal: this.signal });
      this.view.plane = this.stacks.reading_plane;
      this.panes = makePanes(this.stage, this.stacks.sides_known);
      const engine = onServer ? null : await niivueEngine(this, () => this.start(true));
      if (this.signal.aborted) return engine?.close();
      this.#engine = engine ?? serverEngine(this);
    } catch (error) {
      // A graphics driver that offers WebGL2 may still fail at it.
      if (!onServer && !this.signal.aborted) return this.start(true);
      return this.fail(error);
    }
    this.stage.dataset.engine = this.#engine.name;
    this.#offerChoice(onServer);
    await this.#redraw();
  }

  #offerChoice(onServer) {
    const inBrowser = this.#engine.name === "niivue";
    const change = () => {
      localStorage.setItem(SERVER_PREFERRED, inBrowser ? "yes" : "no");
      fill(this.#choice);
      this.start();
    };
    const text = inBrowser ? "Use the server's slices" : "Use NiiVue";
    const other = (inBrowser || onServer) && button(text, change, { class: "link" });
    fill(this.#choice, inBrowser ? "Drawn by NiiVue. " : "Drawn by the server. ", other);
  }

  fail(error, retry = () => this.start()) {
    // The cover hides the last picture, which may no longer be what the figures describe.
    fill(this.#cover, problem("The images could not be shown", error, retry));
  }

  #redraw() {
    if (!this.#engine) return null;
    const { plane, zoom, cursor } = this.view;
    for (const each of PLANES) this.panes[each].classList.toggle("main", each === plane);
    this.stage.classList.toggle("zoomed", zoom > 1);
    const stack = this.stacks.planes[plane];
    const index = Math.round(transform(stack.voxel_to_picture, cursor)[2]);
    this.#place.textContent = `Slice ${index + 1} of ${stack.count}`;
    this.stage.ariaBusy = "true";
    return this.#draw().finally(() => (this.stage.ariaBusy = "false"));
  }

  #draw = coalesced(async () => {
    try {
      await this.#engine?.draw();
      if (this.#engine) fill(this.#cover);
    } catch (error) {
      this.fail(error);
    }
  });

  #onKey(event) {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    this.step(ARROWS[event.key]);
  }

  /** `labels` is on the scan's grid; `correction` is what the server needs to draw the same. */
  showLabels(labels, correction) {
    Object.assign(this.view, { labels, correction });
    this.#redraw();
  }

  moveTo(voxel) {
    this.view.cursor = voxel;
    this.#redraw();
    this.onMove();
  }

  jumpTo(voxel) {
    this.view.centre = voxel;
    this.moveTo(voxel);
    this.stage.scrollIntoView({ block: "nearest" });
  }

  step(count, plane = this.view.plane) {
    if (!this.stacks) return;
    const matrix = this.stacks.planes[plane].picture_to_voxel;
    const point = this.view.cursor.map((index, axis) => index + count * matrix[axis][2]);
    this.moveTo(nearestVoxel(point, this.scan.shape));
  }

  toggle(layer) {
    this.view.layers[layer] = !this.view.layers[layer];
    this.#redraw();
  }

  zoom() {
    Object.assign(this.view, { zoom: this.view.zoom > 1 ? 1 : ZOOM, centre: this.view.cursor });
    this.#redraw();
  }

  nextPlane() {
    this.view.plane = PLANES[(PLANES.indexOf(this.view.plane) + 1) % PLANES.length];
    this.#redraw();
  }
}
