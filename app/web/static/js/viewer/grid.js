// Voxels of the scan's own grid, which is how the API names places: [i, j, k], i fastest.

export const placeOf = ([i, j, k], shape) => i + shape[0] * (j + shape[1] * k);

export const sameVoxel = (a, b) => a.every((index, axis) => index === b[axis]);

export function transform(matrix, [x, y, z]) {
  return matrix.slice(0, 3).map((row) => row[0] * x + row[1] * y + row[2] * z + row[3]);
}

export function nearestVoxel(point, shape) {
  return point.map((index, axis) => Math.min(Math.max(Math.round(index), 0), shape[axis] - 1));
}

/** Runs are start, length, start, length... */
export function runsHold(runs, place) {
  return runs.some((start, n) => n % 2 === 0 && place >= start && place < start + runs[n + 1]);
}

export function paintRuns(labels, runs, value) {
  for (let n = 0; n < runs.length; n += 2) labels.fill(value, runs[n], runs[n] + runs[n + 1]);
}
