// Between the scan's own voxel order and NiiVue's, whose axes point right, forward and up.

export class NiivueAxes {
  /** `permRAS` names, for each of NiiVue's axes, the scan's: from 1, and negative if reversed. */
  constructor(permRAS, shape) {
    const strides = [1, shape[0], shape[0] * shape[1]];
    this.axes = [...permRAS].map((code) => {
      const source = Math.abs(code) - 1;
      const size = shape[source];
      const turn = (index) => (code < 0 ? size - 1 - index : index);
      const offsets = Int32Array.from({ length: size }, (_, n) => turn(n) * strides[source]);
      return { source, turn, offsets };
    });
  }

  toNiivue(voxel) {
    return this.axes.map(({ source, turn }) => turn(voxel[source]));
  }

  toScan(place) {
    const voxel = [];
    for (const [n, { source, turn }] of this.axes.entries()) voxel[source] = turn(place[n]);
    return voxel;
  }

  copyToNiivue(volume, target) {
    const [xs, ys, zs] = this.axes.map((axis) => axis.offsets);
    let next = 0;
    for (const z of zs) {
      for (const y of ys) {
        for (let n = 0; n < xs.length; n++) target[next++] = volume[xs[n] + y + z];
      }
    }
  }
}
