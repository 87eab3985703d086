"""Positions and velocities as measurements, compared along the radial, along-track and cross-track axes."""

import numpy as np
from numpy.typing import ArrayLike

from dragmodel.earth.frames import orbit_axes
from dragmodel.estimation.measurements.interface import Measurement
from dragmodel.estimation.measurements.noise import Mask
from dragmodel.units import Floats

_POOLED = 0.03
"""This part of the three axes' mean variance goes to each, so that none can take all the weight."""


class _Vectors(Measurement):
    components = ("radial", "along-track", "cross-track")
    longest_outlier = 7
    part: slice
    """Of the state."""

    def __init__(self, seconds: Floats, observed: Floats, sigma: ArrayLike) -> None:
        super().__init__(seconds, np.arange(len(seconds)), sigma)
        self.observed = observed
        """(n, 3), in the GCRF."""

    def compare(self, states: Floats) -> tuple[Floats, Floats]:
        axes, partials = orbit_axes(states[:, :3], states[:, 3:]), np.zeros((len(states), 3, 6))
        partials[:, :, self.part] = axes
        return np.einsum("nij,nj->ni", axes, self.observed[: len(states)] - states[:, self.part]), partials

    def scatter(self, residuals: Floats, used: Mask) -> Floats:
        """Each axis has its own: a receiver's radial error is several times the others."""
        squares = np.sum(residuals[used] ** 2, axis=0) / max(1, int(used.sum()))
        return np.sqrt((1 - _POOLED) * squares + _POOLED * squares.mean()) * np.ones_like(residuals)


class Positions(_Vectors):
    unit, part = "m", slice(0, 3)


class SolvedPositions(Positions):
    """Those of an orbit solution. Their residuals are errors of our forces, which tie the axes together."""

    scatter = Measurement.scatter


class Velocities(_Vectors):
    unit, part = "m/s", slice(3, 6)
