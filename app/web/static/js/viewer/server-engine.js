// Shows slices that the server draws, for browsers without WebGL2 and builds without NiiVue.

import { request } from "../api.js";
import { coalesced } from "../timing.js";
import { h } from "../ui/dom.js";
import { nearestVoxel, transform } from "./grid.js";
import { PLANES, placeCrosshair } from "./panes.js";

const WHEEL_PER_SLICE = 40;

class SlicePane {
  #picture = null;
  #shown = null;
  #turned = 0;

  constructor(viewer, plane) {
    this.viewer = viewer;
    this.plane = plane;
    this.stack = viewer.stacks.planes[plane];
    const size = this.stack.size_px;
    this.canvas = h("canvas", { width: size, height: size });
    this.canvas.addEventListener("click", (event) => this.#pick(event));
    this.canvas.addEventListener("wheel", (event) => this.#scroll(event), { passive: false });
    viewer.panes[plane].prepend(this.canvas);
  }

  #at = (voxel) => transform(this.stack.voxel_to_picture, voxel);

  /** The corner and side of the part of the picture that fills the canvas. */
  get #window() {
    const { zoom, centre } = this.viewer.view;
    const side = this.stack.size_px / zoom;
    const corner = this.#at(centre).map((place) => (zoom > 1 ? place + 0.5 - side / 2 : 0));
    return [corner[0], corner[1], side];
  }

  draw = coalesced(async () => {
    const { scan, view, signal } = this.viewer;
    const index = Math.round(this.#at(view.cursor)[2]);
    const json = { correction: view.correction, ...view.layers };
    const wanted = JSON.stringify([index, json]);
    if (wanted !== this.#shown) {
      const path = `/v1/jobs/${scan.jobId}/slices/${this.plane}/${index}`;
      const reply = await request("POST", path, { json, signal });
      const picture = await createImageBitmap(await reply.blob());
      this.#picture?.close();
      [this.#picture, this.#shown] = [picture, wanted];
    }
    this.#paint();
  });

  #paint() {
    const size = this.stack.size_px;
    const [left, top, side] = this.#window;
    const pen = this.canvas.getContext("2d");
    pen.clearRect(0, 0, size, size);
    pen.drawImage(this.#picture, left, top, side, side, 0, 0, size, size);
    const [column, row] = this.#at(this.viewer.view.cursor);
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const offset = (place) => ((place + 0.5) / side - 0.5) * Math.min(width, height);
    const point = [width / 2 + offset(column - left), height / 2 + offset(row - top)];
    placeCrosshair(this.canvas.parentElement, point);
  }

  #pick(event) {
    const box = this.canvas.getBoundingClientRect();
    const [left, top, side] = this.#window;
    // The square picture is centred in the canvas's box.
    const scale = side / Math.min(box.width, box.height);
    const column = left + side / 2 + (event.clientX - box.left - box.width / 2) * scale - 0.5;
    const row = top + side / 2 + (event.clientY - box.top - box.height / 2) * scale - 0.5;
    const index = this.#at(this.viewer.view.cursor)[2];
    const point = transform(this.stack.picture_to_voxel, [column, row, index]);
    this.viewer.moveTo(nearestVoxel(point, this.viewer.scan.shape));
  }

  #scroll(event) {
    event.preventDefault();
    // A touchpad sends many small steps where a mouse sends one.
    this.#turned += event.deltaMode ? event.deltaY * WHEEL_PER_SLICE : event.deltaY;
    if (Math.abs(this.#turned) >= WHEEL_PER_SLICE) {
      this.viewer.step(-Math.sign(this.#turned), this.plane);
      this.#turned = 0;
    }
  }
}

export function serverEngine(viewer) {
  const panes = PLANES.map((plane) => new SlicePane(viewer, plane));
  return { name: "server", draw: () => Promise.all(panes.map((pane) => pane.draw())), close() {} };
}
