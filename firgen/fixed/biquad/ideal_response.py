"""The response that a cascade should have, and how far integers are from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firgen.arrays import Complexes, Floats
from firgen.design.bounds import meets
from firgen.design.model import Band, Linear
from firgen.fixed.biquad.impulse import pole_radii

# In units of a pole's distance from the circle: evenly spaced in the phase of its resonance.
_AROUND_A_POLE = np.tan(np.linspace(-1.5, 1.5, 41))
_POINTS_A_BAND = 48


@dataclass(frozen=True, eq=False)
class IdealResponse:
    """A float cascade on a grid of frequencies that resolves every pole."""

    hz: Floats
    powers: Complexes
    """1, 1/z and 1/z**2 at each frequency."""
    ideal: Complexes
    bands: tuple[Band, ...]
    """The required bands that the float cascade meets."""
    sample_rate: float

    @property
    def peak(self) -> float:
        return float(np.nan_to_num(np.abs(self.ideal).max(), nan=np.inf, posinf=np.inf))

    @property
    def has_unit_dc_gain(self) -> bool:
        return bool(abs(self.ideal[0] - 1) < 1e-6)

    def gains(self, stage: Linear) -> Complexes:
        return np.asarray(section_gains(rows_of(stage), self.powers).prod(axis=0))

    def error(self, stage: Linear) -> float:
        """The greatest distance from the ideal complex gain, as a fraction of the peak gain."""
        return float(np.abs(self.gains(stage) - self.ideal).max()) / self.peak

    def magnitude_error(self, stage: Linear) -> float:
        """The same, with the phase left out."""
        return float(np.abs(np.abs(self.gains(stage)) - np.abs(self.ideal)).max()) / self.peak

    def excess(self, magnitudes: Floats) -> Floats:
        """How far each magnitude lies outside the required limits at its frequency."""
        least, most = self._limits
        return np.maximum(0, np.maximum(least - magnitudes, magnitudes - most))

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        least, most = np.zeros(len(self.hz)), np.full(len(self.hz), np.inf)
        for band in self.bands:
            inside = (self.hz >= band.low_hz) & (self.hz <= band.high_hz)
            least[inside] = np.maximum(least[inside], band.min_gain or 0)
            most[inside] = np.minimum(most[inside], band.max_gain or np.inf)
        return least, most

    def is_met(self, stage: Linear) -> bool:
        return meets([stage], self.bands, self.sample_rate)


def ideal_response(stage: Linear, bands: Sequence[Band], sample_rate: float) -> IdealResponse:
    sos = rows_of(stage)
    radii = pole_radii(sos)
    cosines = -sos[:, 4:5] / np.maximum(radii.sum(axis=1, keepdims=True), 1e-300)
    angles = np.arccos(np.clip(cosines, -1, 1))[..., None] + (1 - radii)[..., None] * _AROUND_A_POLE
    met = tuple(band for band in bands if band.required and meets([stage], [band], sample_rate))
    grids = [
        np.linspace(0, sample_rate / 2, 257),
        np.clip(angles.ravel() / (2 * np.pi), 0, 0.5) * sample_rate,
        *(np.linspace(band.low_hz, band.high_hz, _POINTS_A_BAND) for band in met),
    ]
    hz = np.unique(np.concatenate(grids))
    powers = np.exp(-2j * np.pi * np.outer(np.arange(3), hz / sample_rate))
    return IdealResponse(hz, powers, section_gains(sos, powers).prod(axis=0), met, sample_rate)


def section_gains(sos: Floats, powers: Complexes) -> Complexes:
    """The complex gain of each row at each frequency."""
    return np.asarray((sos[:, :3] @ powers) / (sos[:, 3:] @ powers))


def rows_of(stage: Linear) -> Floats:
    return np.array([np.concatenate(factor) for factor in stage.factors()])
