// How NiiVue is set up, so that it looks like the slices that the server draws.

export const options = (DRAG_MODE) => ({
  logLevel: "error",
  loadingText: "",
  backColor: [0, 0, 0, 1],
  isRadiologicalConvention: true,
  sagittalNoseLeft: true,
  // The panes have their own: NiiVue's lines vanish when thin, and its letters are never unsure.
  crosshairWidth: 0,
  isOrientationTextVisible: false,
  dragAndDropEnabled: false,
  dragMode: DRAG_MODE.windowing,
});

export const HEAT = {
  R: [70, 30, 250],
  G: [60, 190, 240],
  B: [200, 150, 60],
  A: [0, 255, 255],
  I: [0, 128, 255],
};

/** With this type the colours run from 0 to `cal_max`, and fade out below `cal_min`. */
export const HEAT_RANGE = { colormapType: 2, cal_min: 0.55, cal_max: 1 };
export const HEAT_OPACITY = 0.6;

/** Label 1 is a lesion or grew, 2 was struck out or shrank, and 3 stayed. */
export const LABELS = { R: [0, 255, 60, 240], G: [0, 80, 170, 220], B: [0, 40, 255, 90] };

const WHITE_OVER_BRAIN = 1.9;
const SAMPLE_SIZE = 100_003;

export function whiteLevel(voxels) {
  const pick = (_, n) => voxels[Math.floor((n * voxels.length) / SAMPLE_SIZE)];
  const sample = Float32Array.from({ length: SAMPLE_SIZE }, pick);
  const mean = sample.reduce((sum, value) => sum + value, 0) / SAMPLE_SIZE;
  const head = sample.filter((value) => value > mean).sort();
  return WHITE_OVER_BRAIN * Math.abs(head[head.length >> 1]) || 1;
}
