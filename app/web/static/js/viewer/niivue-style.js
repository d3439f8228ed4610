// How NiiVue is set up, so that it looks like the slices that the server draws.

export const options = (DRAG_MODE) => ({
  logLevel: "error",
  loadingText: "",
  backColor: [0, 0, 0, 1],
  crosshairColor: [0.3, 0.5, 0.44, 1],
  crosshairWidth: 0.3,
  crosshairWidthUnit: "mm",
  crosshairGap: 7,
  isRadiologicalConvention: true,
  sagittalNoseLeft: true,
  // The page marks the sides itself, because it knows when they are unknown.
  isOrientationTextVisible: false,
  dragAndDropEnabled: false,
  dragMode: DRAG_MODE.windowing,
});

export const HEAT = {
  R: [70, 30, 250],
  G: [60, 190, 240],
  B: [200, 150, 60],
  A: [0, 130, 190],
  I: [0, 128, 255],
};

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
