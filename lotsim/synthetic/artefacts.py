"""What a scanner does to brightness: bias, noise and the ghosts of motion."""

import numpy as np
from scipy import fft

from lotsim.arrays import Affine, Image
from lotsim.scan import spacing_mm
from lotsim.synthetic.fields import positions_mm


def add_bias(voxels: Image, affine: Affine, strength: float, *, seed: int = 0) -> Image:
    """Multiply by a smooth field that runs from 1 - strength to 1 + strength across the head."""
    if not 0 <= strength < 1:
        raise ValueError(f"The bias must be at least 0 and below 1, not {strength:g}.")
    rng = np.random.default_rng(seed)
    head = voxels > voxels.mean()
    x, y, z = (
        (at - np.broadcast_to(at, head.shape)[head].mean()) / 80
        for at in positions_mm(head.shape, affine)
    )
    slope = rng.standard_normal(3)
    slope /= np.linalg.norm(slope)
    # A slope, as when the head lies nearer one coil, and a bowl or dome about the centre.
    field = slope[0] * x + slope[1] * y + slope[2] * z
    field = field + rng.uniform(-0.6, 0.6) * (x**2 + y**2 + z**2)
    low, high = field[head].min(), field[head].max()
    gain = 1 + strength * np.clip(2 * (field - low) / (high - low) - 1, -1, 1)
    return np.asarray(voxels * gain, np.float32)


def add_noise(voxels: Image, sd: float, *, seed: int = 0) -> Image:
    """Rician noise, as in any magnitude image; `sd` is in the image's own units."""
    noise = np.random.default_rng(seed).standard_normal((2, *voxels.shape), dtype=np.float32)
    return np.asarray(np.hypot(voxels + sd * noise[0], sd * noise[1]), np.float32)


def add_ghosts(voxels: Image, affine: Affine, motion_mm: float, *, seed: int = 0) -> Image:
    """Ghosts and ringing from a head that moves, with this SD, between the shots of a scan."""
    rng = np.random.default_rng(seed)
    spacing = spacing_mm(affine)
    phase_axis = int(np.argmax(abs(affine[0, :3]) / spacing))
    lines = np.moveaxis(voxels, phase_axis, -1)
    frequencies = fft.fftfreq(lines.shape[-1], spacing[phase_axis])
    # A turbo spin echo fills k-space in interleaved shots, and the head is elsewhere for each.
    shots = rng.standard_normal(12)
    shifts_mm = np.resize(motion_mm * (shots - shots.mean()) / shots.std(), frequencies.size)
    moved = fft.fft(lines) * np.exp(-2j * np.pi * frequencies * shifts_mm).astype(np.complex64)
    return np.ascontiguousarray(np.moveaxis(abs(fft.ifft(moved)), -1, phase_axis), np.float32)
