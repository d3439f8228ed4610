"""Change between two visits. `options`, `result` and `files` load neither torch nor numba."""
