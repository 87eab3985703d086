"""A fit's residuals as one series, any window of which can be fitted with an orbit of its own."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dragmodel.estimation.measurements.noise import Mask
from dragmodel.estimation.solver.linearisation import Linearisation, speed_equivalent
from dragmodel.estimation.solver.parameters import CD
from dragmodel.estimation.solver.problem import Discontinuity
from dragmodel.units import Floats

SHORTEST_WINDOW = 12
"""Positions: 36 numbers, for the 16 unknowns of an orbit that may jump."""
MARGIN = 3
"""The fewest positions on each side of a jump: enough for a state, with three numbers to spare."""
_SPACING = 30.0
"""Denser positions are thinned to about this many seconds."""


class ResidualSeries:
    """Residuals from one continuous orbit, with their derivatives in the arc's first state and in Cd."""

    def __init__(self, linear: Linearisation, used: Mask) -> None:
        positions = linear.comparisons[0]
        seconds = positions.measurement.seconds
        candidates = np.flatnonzero(used)
        kept = candidates[np.unique(np.floor(seconds[candidates] / _SPACING + 0.25), return_index=True)[1]]
        self.linear, self.seconds = linear, seconds[kept]
        self.segments = linear.orbit.segment_of(self.seconds)
        self.design, self.residuals = positions.design[kept][..., : 7 + CD], positions.residuals[kept]
        self.states = positions.states[kept]
        self.least_radius = np.linalg.norm(positions.states[:, :3], axis=1).min()
        self._misfits: dict[bytes, float] = {}

    def stretches(self, known: Sequence[Discontinuity]) -> list[NDArray[np.intp]]:
        """The points that lie between the discontinuities."""
        breaks = [(event.before, event.after) for event in known]
        free = np.ones(len(self.seconds), dtype=bool)
        for first, last in breaks:
            free &= (self.seconds <= first) | (self.seconds >= last)
        points = np.flatnonzero(free)
        return np.split(points, np.searchsorted(self.seconds[points], sorted(sum(ends) / 2 for ends in breaks)))

    def windows(self, length: int, known: Sequence[Discontinuity]) -> list[NDArray[np.intp]]:
        """Overlapping by half, and never across a discontinuity."""
        fewest = max(length // 2, 2 * MARGIN + 2)
        return [window for own in self.stretches(known) if len(own) >= fewest for window in overlapping(own, length)]

    def misfit(self, window: NDArray[np.intp]) -> float:
        """The mean square that an orbit of its own leaves in a window."""
        key = window.tobytes()
        if key not in self._misfits:
            self._misfits[key] = least_squares(*self.equations(window))[1]
        return self._misfits[key]

    def speed_lost(self, first: float, last: float) -> float:
        """m/s: what the trial orbit's drag takes between two times."""
        orbit, times = self.linear.orbit, np.array([first, last])
        states, derivatives = orbit.at(times)
        start, end = speed_equivalent(states, derivatives[..., 6 + CD]) * np.linalg.norm(states[:, 3:], axis=1)
        own, other = orbit.segment_of(times)
        energies = self.linear.drag_per_cd * np.diff(orbit.nodes) * np.linalg.norm(self.linear.ends[:, 3:], axis=1)
        energy = (energies[own:other].sum() + start - end) * orbit.variables[own, 6 + CD]
        return float(abs(energy) / np.linalg.norm(states[:, 3:], axis=1).max())

    def curvature(self, window: NDArray[np.intp]) -> float:
        """m: the misfit that comes of taking the orbit as straight over the length of the residuals."""
        return float(np.median(np.sum(self.residuals[window] ** 2, axis=1)) / self.least_radius)

    def equations(self, window: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """In the state at the start of the window's first segment, Cd, and three accelerations."""
        design, residuals, segments = self.design[window], self.residuals[window], self.segments[window]
        carried = np.eye(8)  # to a later segment's state, Cd and a constant
        for segment in range(segments[0], segments[-1]):
            carried = self._across(segment) @ carried
            inside = segments == segment + 1
            chained = design[inside] @ carried[:7]
            design[inside], residuals[inside] = chained[..., :7], residuals[inside] - chained[..., 7]
        elapsed = self.seconds[window] - self.seconds[window].mean()
        return np.concatenate([design, elapsed[:, None, None] ** 2 * np.eye(3)], axis=2), residuals

    @cached_property
    def white_noise(self) -> float:
        """m: what an orbit of their own leaves in a few of the shortest windows. Infinite if there is none."""
        windows = overlapping(np.arange(len(self.seconds)), SHORTEST_WINDOW)
        if len(self.seconds) < SHORTEST_WINDOW:
            return math.inf
        misfits = [self.misfit(window) for window in windows[:: 1 + len(windows) // 10]]
        return math.sqrt(np.median(misfits))

    def _across(self, segment: int) -> Floats:
        matrix = np.eye(8)
        matrix[:6, :7] = self.linear.transitions[segment, :, :7]
        matrix[:6, 7] = self.linear.ends[segment] - self.linear.orbit.variables[segment + 1, :6]
        return matrix


def overlapping(points: NDArray[np.intp], length: int) -> list[NDArray[np.intp]]:
    """Windows that overlap by half. The last is moved back to be whole."""
    firsts = range(0, max(1, len(points) - length // 2), length // 2)
    return [points[max(0, min(first, len(points) - length)) :][:length] for first in firsts]


def fit_with_jump(design: Floats, residuals: Floats, last_before: int, first_after: int) -> tuple[Floats, float]:
    """As `least_squares`, with a change of the state as the first six unknowns. Points in between are left out."""
    later = design[..., :6] * (np.arange(len(design)) >= first_after)[:, None, None]
    keep = np.r_[: last_before + 1, first_after : len(design)]
    return least_squares(np.concatenate([later, design], axis=2)[keep], residuals[keep])


def misfit_without_jump(design: Floats, residuals: Floats, last_before: int, first_after: int) -> float:
    """Of the same points as `fit_with_jump` takes."""
    keep = np.r_[: last_before + 1, first_after : len(design)]
    return least_squares(design[keep], residuals[keep])[1]


def least_squares(design: Floats, residuals: Floats) -> tuple[Floats, float]:
    """The solution, and the mean square that it leaves for each degree of freedom."""
    matrix, values = design.reshape(residuals.size, -1), residuals.ravel()
    lengths = np.linalg.norm(matrix, axis=0) + 1e-300
    solution = np.linalg.lstsq(matrix / lengths, values, rcond=1e-12)[0] / lengths
    left = values - matrix @ solution
    return solution, float(left @ left) / max(1, len(values) - len(solution))
