"""What is to be solved: the measurements, what is known beforehand, and where the orbit may be discontinuous."""

from dataclasses import dataclass

import numpy as np

from dragmodel.estimation.measurements.interface import Measurement
from dragmodel.estimation.measurements.noise import Mask
from dragmodel.estimation.solver.initial_orbit import period_at
from dragmodel.estimation.solver.parameters import Prior, segment_nodes
from dragmodel.estimation.solver.state_changes import StateChange
from dragmodel.units import Floats

_LONGEST_SEGMENT = 1.25
"""Revolutions: short enough to stay linear, and long enough that a span of one revolution is not cut in two."""


@dataclass(frozen=True)
class Discontinuity:
    """Times are seconds from the arc's start. Measurements strictly between `before` and `after` are not fitted."""

    time: float
    before: float
    after: float
    is_manoeuvre: bool
    size: float | None = None
    """m/s for a manoeuvre, m for a step. None if only the fit can tell."""
    model: StateChange | None = None
    """How the state changes. Without one it starts afresh."""


@dataclass(frozen=True)
class Pause:
    """An interval between two measurements in which the clock may have jumped, in seconds from the arc's start."""

    before: float
    after: float
    tag_shift: float
    """The change in the fractional second of the time tags, if that is constant on both sides; otherwise zero."""

    @property
    def time(self) -> float:
        return round((self.before + self.after) / 2, 3)


@dataclass(frozen=True)
class HeldCd:
    """The value of Cd in the segments that begin from `start` up to but not at `end`, in seconds."""

    start: float
    end: float
    cd: float
    is_constraint: bool = True
    """If False, the solution stays free, and its excess over `cd` counts as one more empirical acceleration."""


@dataclass(frozen=True, eq=False)
class Problem:
    measurements: tuple[Measurement, ...]
    duration: float
    prior: Prior
    max_iterations: int
    edit: bool = True
    discontinuities: tuple[Discontinuity, ...] = ()
    state_prior: tuple[Floats, Floats] | None = None
    """The first state, and the inverse of a square root of its covariance."""
    period: float | None = None
    """The interval of the process noise, s. With it the orbit has a node at each of the `revolution_boundaries`."""
    pauses: tuple[Pause, ...] = ()
    """The orbit has a node in each."""
    held_cds: tuple[HeldCd, ...] = ()

    @property
    def revolution_boundaries(self) -> Floats:
        """Counted back from the end, so that the latest drag is estimated over a whole revolution."""
        if self.period is None:
            return np.empty(0)
        return np.arange(self.duration - self.period, self.period / 2, -self.period)[::-1].round(3)

    @property
    def restarts(self) -> list[float]:
        """The times at which the state starts afresh."""
        return [event.time for event in self.discontinuities if event.model is None]

    @property
    def state_changes(self) -> dict[float, StateChange]:
        return {event.time: event.model for event in self.discontinuities if event.model}

    def available(self, seconds: Floats) -> Mask:
        """Which times lie outside every discontinuity."""
        free = np.ones(len(seconds), dtype=bool)
        for event in self.discontinuities:
            free &= (seconds <= event.before) | (seconds >= event.after)
        return free

    def editing(self, measurement: Measurement, residuals: Floats) -> Mask:
        """Which measurements to use, given their residuals."""
        available = self.available(measurement.seconds[: len(residuals)])
        return measurement.inliers(residuals, available) if self.edit and available.any() else available

    def nodes(self, radius: float, duration: float | None = None) -> Floats:
        """The ends of the segments of an orbit of this size, over the whole arc or its first `duration`."""
        events = np.array([event.time for event in self.discontinuities] + [pause.time for pause in self.pauses])
        boundaries = [self.prior.cd_boundaries, self.prior.empirical_boundaries, self.revolution_boundaries, events]
        return segment_nodes(duration or self.duration, boundaries, _LONGEST_SEGMENT * period_at(radius))
