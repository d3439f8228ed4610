// Draws the volumes in the browser. Labels go in NiiVue's drawing layer, which is quick to replace.

import { request } from "../api.js";
import { h } from "../ui/dom.js";
import { nearestVoxel } from "./grid.js";
import { NiivueAxes } from "./niivue-axes.js";
import {
  HEAT,
  HEAT_OPACITY,
  HEAT_RANGE,
  SLICE_SHADER,
  options,
  whiteLevel,
} from "./niivue-style.js";
import { PLANES, placeCrosshair } from "./panes.js";

function layout({ stage, panes }) {
  const whole = stage.getBoundingClientRect();
  // NiiVue numbers its planes as PLANES does, and complains of a tile that a rounding error clips.
  return PLANES.map((plane, sliceType) => {
    const box = panes[plane].getBoundingClientRect();
    const corner = [(box.left - whole.left) / whole.width, (box.top - whole.top) / whole.height];
    const size = [(box.width - 1) / whole.width, (box.height - 1) / whole.height];
    return { sliceType, position: [...corner, ...size] };
  });
}

/** Null if this browser or this build cannot, so that the server has to. */
export async function niivueEngine(viewer, onLost) {
  const canvas = h("canvas");
  const gl = canvas.getContext("webgl2", { alpha: true, antialias: false });
  const release = () => gl?.getExtension("WEBGL_lose_context")?.loseContext();
  const fits = gl && Math.max(...viewer.scan.shape) <= gl.getParameter(gl.MAX_3D_TEXTURE_SIZE);
  const library = fits && (await import("../../vendor/niivue.js").catch(() => null));
  if (!library) return release() ?? null;
  const engine = new NiivueEngine(library, viewer);
  const close = () => {
    canvas.removeEventListener("webglcontextlost", onLost);
    engine.niivue.cleanup();
    release();
  };
  try {
    await engine.start(canvas);
  } catch (error) {
    close();
    throw error;
  }
  canvas.addEventListener("webglcontextlost", onLost);
  return { name: "niivue", draw: () => engine.draw(), close };
}

class NiivueEngine {
  #files = new Map();
  #labels = null;
  #axes;

  constructor(library, viewer) {
    this.library = library;
    this.viewer = viewer;
    this.niivue = new library.Niivue(options(library.DRAG_MODE));
  }

  async start(canvas) {
    const { niivue, viewer } = this;
    viewer.stage.prepend(h("div.volumes", null, canvas));
    niivue.addColormap("heat", HEAT);
    const [flair] = await Promise.all([this.#grey("flair"), niivue.attachToCanvas(canvas, false)]);
    // The stage takes the keyboard, so NiiVue's own keys stay out of the way.
    canvas.removeAttribute("tabindex");
    this.#axes = new NiivueAxes(flair.permRAS, viewer.scan.shape);
    niivue.setCustomSliceShader(SLICE_SHADER);
    niivue.addVolume(flair);
    niivue.createEmptyDrawing();
    niivue.onLocationChange = ({ vox }) => {
      viewer.moveTo(nearestVoxel(this.#axes.toScan(vox), viewer.scan.shape));
    };
  }

  async #volume(name, prepare = () => {}) {
    if (!this.#files.has(name)) {
      const reply = await request("GET", this.viewer.scan.urls[name], {
        signal: this.viewer.signal,
      });
      const volume = await this.library.NVImage.new(await reply.arrayBuffer(), `${name}.nii.gz`);
      prepare(volume);
      this.#files.set(name, volume);
    }
    return this.#files.get(name);
  }

  #grey(name) {
    return this.#volume(name, (volume) => {
      Object.assign(volume, { colormap: "gray" }, { cal_min: 0, cal_max: whiteLevel(volume.img) });
    });
  }

  #heat() {
    return this.#volume("irregularity", (volume) => {
      Object.assign(volume, { colormap: "heat" }, HEAT_RANGE);
    });
  }

  #arrange() {
    const { niivue } = this;
    const { stage, panes } = this.viewer;
    if (!stage.offsetWidth) return;
    niivue.customLayout = layout(this.viewer);
    niivue.resizeListener(); // Which also draws.
    const scale = niivue.canvas.width / stage.offsetWidth;
    for (const [sliceType, plane] of PLANES.entries()) {
      const found = niivue.frac2canvasPosWithTile(niivue.scene.crosshairPos, sliceType);
      const corner = [panes[plane].offsetLeft, panes[plane].offsetTop];
      placeCrosshair(
        panes[plane],
        found?.pos.map((place, n) => place / scale - corner[n]),
      );
    }
  }

  async #chooseVolumes({ baseline, irregularity }) {
    const { niivue } = this;
    const back = await this.#grey(baseline ? "baseline" : "flair");
    if (back !== niivue.back) {
      niivue.volumes[0] = niivue.back = back;
      niivue.updateGLVolume();
    }
    const heat = irregularity ? await this.#heat() : niivue.volumes[1];
    const opacity = irregularity ? HEAT_OPACITY : 0;
    if (heat && heat.opacity !== opacity) {
      heat.opacity = opacity;
      niivue.volumes[1] = niivue.overlays[0] = heat;
      // Not updateGLVolume, which without a graphics card takes seconds over the FLAIR.
      niivue.refreshLayers(heat, 1);
    }
  }

  async draw() {
    const { niivue } = this;
    const { view, scan } = this.viewer;
    await this.#chooseVolumes(view.layers);
    const labels = scan.urls.labels ? (await this.#volume("labels")).img : view.labels;
    if (labels && labels !== this.#labels) {
      this.#axes.copyToNiivue(labels, niivue.drawBitmap);
      niivue.refreshDrawing(false);
      this.#labels = labels;
    }
    niivue.drawOpacity = view.layers.lesions ? 0.18 : 0;
    const fraction = (voxel) => niivue.vox2frac(this.#axes.toNiivue(voxel));
    const middle = niivue.frac2mm([0.5, 0.5, 0.5]);
    const centre = view.zoom > 1 ? niivue.frac2mm(fraction(view.centre)) : middle;
    const pan = [0, 1, 2].map((axis) => middle[axis] - centre[axis] * view.zoom);
    niivue.scene.pan2Dxyzmm = [...pan, view.zoom];
    niivue.scene.crosshairPos = fraction(view.cursor);
    this.#arrange();
  }
}
