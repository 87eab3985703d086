"""Carrying an orbit forward: averaged for as long as that holds, and numerically where it does not."""

import math
from dataclasses import dataclass, field

import numpy as np

from dragmodel.decay.dynamics import Dynamics, averaged_steps
from dragmodel.decay.elements import Elements
from dragmodel.decay.orbit import MeanStart, mean_elements, true_state
from dragmodel.decay.stepping import (
    APOGEE,
    COLUMNS,
    DELTA_V,
    FREE_FALL,
    HANDS_OVER,
    OWED,
    PERIGEE,
    RUNS_DRY,
    TIME,
    Hold,
)
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.state import GM, State
from dragmodel.earth.time import Epoch
from dragmodel.errors import RangeError
from dragmodel.parallel.workers import stop_if_asked
from dragmodel.propagation.integrator import run as integrate
from dragmodel.units import DAY, Floats

_LAST_REVOLUTIONS = 5.0
_NUMERICAL_REVOLUTIONS = 16
"""A force that jumps again within so many is not averaged. After so many, averaging is tried again: the Sun and the
Moon can lift a low perigee."""
_TOLERANCE_M = 1.0


@dataclass(frozen=True, eq=False)
class Track:
    """The mean orbit, step by step.

    Attributes
    ----------
    days : ndarray
        From the start.
    perigee_km, apogee_km : ndarray
        Above the equatorial radius.
    reentered : bool
        Whether the last point is a re-entry, rather than the horizon.
    """

    days: Floats
    perigee_km: Floats
    apogee_km: Floats
    reentered: bool
    end: MeanStart = field(repr=False)

    @property
    def lifetime_days(self) -> float | None:
        """None if the orbit is still up at the last point."""
        return float(self.days[-1]) if self.reentered else None

    def __repr__(self) -> str:
        return f"Track({len(self.days)} points over {self.days[-1]:.1f} days)"


class Flight:
    """An orbit on its way down. Times are `tai` counts, and it is down where the geodetic height is `floor` metres."""

    def __init__(self, start: MeanStart, floor: float) -> None:
        self._epoch, self._floor, self._state = start.epoch, floor, start.state
        self.origin = self.tai = float(start.epoch.tai)
        self.elements, self.reentered = start.elements, False
        self.numerical_seconds = 0.0
        self._pieces = [_row(self.tai, self.elements)]

    @property
    def epoch(self) -> Epoch:
        return self._epoch + (self.tai - self.origin)

    @property
    def period(self) -> float:
        return math.tau * math.sqrt(self.elements.size**3 / GM) if self.elements.size > 0 else DAY

    def fly(self, dynamics: Dynamics, until: float, hold: Hold = FREE_FALL) -> tuple[Floats, Hold]:
        """Until then, the re-entry, or the end of the hold's budget. Returns the new rows, and what is left of `hold`.

        The numerical propagator holds no height.
        """
        problem, _kept = dynamics.problem(self.origin, self._floor, _LAST_REVOLUTIONS)
        edges = np.concatenate([[-np.inf if hold.thrust else self.tai], dynamics.edges(self.tai, until), [np.inf]])
        edges.sort()
        first_piece, outcome = len(self._pieces), None
        while self.tai < until and not self.reentered and outcome != RUNS_DRY:
            following = int(np.searchsorted(edges, self.tai, side="right"))
            reach = _NUMERICAL_REVOLUTIONS * self.period
            if edges[following] - edges[following - 1] < reach:
                nearby = edges[following - 1 : np.searchsorted(edges, self.tai + reach, side="right")]
                self._integrate(dynamics, min(nearby[-1], until))
                continue
            end = min(float(edges[following]), until)
            outcome, self.elements, self.tai, rows = averaged_steps(problem, hold, self.elements, self.tai, end)
            if len(rows):
                self._pieces.append(rows)
                self._state = None
                if hold.thrust:
                    budget = 0.0 if outcome == RUNS_DRY else hold.budget - float(rows[:, DELTA_V].sum())
                    hold = hold._replace(budget=budget, owed=float(rows[-1, OWED]))
            if outcome == HANDS_OVER:
                self._integrate(dynamics, min(self.tai + _NUMERICAL_REVOLUTIONS * self.period, until))
        return np.concatenate([np.empty((0, COLUMNS)), *self._pieces[first_piece:]]), hold

    def track(self) -> Track:
        rows = np.concatenate(self._pieces)
        perigee, apogee = (np.fmax(rows[:, k] - EQUATORIAL_RADIUS, self._floor) / 1e3 for k in (PERIGEE, APOGEE))
        end = MeanStart(self.epoch, self.elements, self._state)
        return Track((rows[:, TIME] - self.origin) / DAY, perigee, apogee, self.reentered, end)

    def _integrate(self, dynamics: Dynamics, until: float) -> None:
        stop_if_asked()
        state = self._state or true_state(self.epoch, self.elements, dynamics.j2_r2)
        if math.hypot(*state.r) < EQUATORIAL_RADIUS + self._floor and state.alt_km * 1e3 < self._floor:
            if self.tai == self.origin:
                raise RangeError(
                    f"the orbit starts at {state.alt_km:.6g} km, below the re-entry height of {self._floor / 1e3:g} km"
                )
            self.reentered = True
        else:
            seconds = float(until - self.tai)
            leg = integrate(state, np.array([seconds]), dynamics.total, False, _TOLERANCE_M, self._floor)
            state, self.reentered = State(state.epoch + leg.end, leg.last[0, :3], leg.last[0, 3:]), leg.reentered
            self.tai = float(until) if leg.end == seconds else self.tai + leg.end
            self.numerical_seconds += leg.end
        self._state, self.elements = state, mean_elements(state, dynamics.j2_r2)
        self._pieces.append(_row(self.tai, self.elements))


def _row(tai: float, elements: Elements) -> Floats:
    row = np.zeros((1, COLUMNS))
    row[0, TIME], row[0, PERIGEE], row[0, APOGEE] = tai, elements.perigee, elements.apogee
    return row
