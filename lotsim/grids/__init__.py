"""Arithmetic on voxel grids, with sizes in millimetres: smoothing, sampling and distances."""
