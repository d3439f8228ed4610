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

// Colours from 0 to `cal_max` that fade out below `cal_min`. NiiVue's shader does this for type 1,
// although its constants call that type transparent.
export const HEAT_RANGE = { colormapType: 1, cal_min: 0.45, cal_max: 1 };
export const HEAT_OPACITY = 0.6;

// NiiVue's own shader puts the irregularity map over the outlines, which hides them.
// Label 1 is a lesion or grew, 2 was struck out or shrank, and 3 stayed.
export const SLICE_SHADER = `#version 300 es
precision highp float;
// One name to a line, or NiiVue does not find them.
uniform highp sampler3D volume;
uniform highp sampler3D overlay;
uniform highp sampler3D drawing;
uniform float overlays;
uniform float drawOpacity;
in vec3 texPos;
out vec4 color;

const vec3 INKS[3] = vec3[](vec3(255, 80, 40), vec3(60, 170, 255), vec3(240, 220, 90));
const float RIM_PX = 1.5;

int labelAt(vec3 place) {
  return int(texture(drawing, place).r * 255.0 + 0.5);
}

void main() {
  vec4 heat = overlays > 0.0 ? texture(overlay, texPos) : vec4(0);
  vec3 shade = mix(texture(volume, texPos).rgb, heat.rgb, heat.a);
  vec3 across = RIM_PX * dFdx(texPos), down = RIM_PX * dFdy(texPos);
  int label = labelAt(texPos);
  ivec4 around = ivec4(
    labelAt(texPos - across), labelAt(texPos + across),
    labelAt(texPos - down), labelAt(texPos + down));
  if (label > 0 && drawOpacity > 0.0) {
    shade = mix(shade, INKS[label - 1] / 255.0, around == ivec4(label) ? drawOpacity : 1.0);
  }
  color = vec4(shade, 1);
}`;

const WHITE_OVER_BRAIN = 1.9;
const SAMPLE_SIZE = 100_003;

export function whiteLevel(voxels) {
  const pick = (_, n) => voxels[Math.floor((n * voxels.length) / SAMPLE_SIZE)];
  const sample = Float32Array.from({ length: SAMPLE_SIZE }, pick);
  const mean = sample.reduce((sum, value) => sum + value, 0) / SAMPLE_SIZE;
  const head = sample.filter((value) => value > mean).sort();
  return WHITE_OVER_BRAIN * Math.abs(head[head.length >> 1]) || 1;
}
