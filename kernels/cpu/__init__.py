"""The CPU backend."""

from collections.abc import Sequence

import numba
import numpy as np

from kernels.problem import Floats, Problem


@numba.njit(nogil=True, cache=True, fastmath=True)
def _slice(sources, columns, sums, skip, count, alpha):
    size, n = columns.shape
    out = np.empty(len(sources), np.float32)
    row = np.empty(n, np.float32)
    ordered = np.sort(columns[0])
    for i in range(len(sources)):
        if size == 1:
            s = sources[i, 0]
            right = np.searchsorted(ordered, s)
            left = right - 1
            total = 0.0
            for k in range(skip + count):
                if right >= n or (left >= 0 and s - ordered[left] < ordered[right] - s):
                    d = s - ordered[left]
                    left -= 1
                else:
                    d = ordered[right] - s
                    right += 1
                if k >= skip:
                    total += d
            out[i] = total / count
            continue
        row[:] = -3e38
        own = 0.0
        for k in range(size):
            s = sources[i, k]
            own += s
            for j in range(n):
                row[j] = max(row[j], s - columns[k, j])
        for j in range(n):
            row[j] = alpha * abs(row[j]) + (1 - alpha) / size * abs(own - sums[j])
        nearest = np.partition(row, skip + count - 1)[: skip + count]
        out[i] = np.partition(nearest, skip)[skip:].mean()
    return out


def solve(problems: Sequence[Problem]) -> list[Floats]:
    return [
        _slice(
            p.sources, p.targets.T.copy(), p.targets.sum(1, np.float64), p.skip, p.count, p.alpha
        )
        for p in problems
    ]
