"""The event that stops Orekit's integrator wherever a force jumps, and makes the burns.

Orekit finds an event by stepping over it and interpolating back. A jump inside that step would spoil the interpolation,
by up to a metre a day in a storm. So until the event has passed, a force that is about to jump is held as it was.
"""

import math
import threading
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dragmodel.earth.spacecraft_data import SAME_TIME
from dragmodel.forces.interface import Force
from dragmodel.forces.manoeuvres import Burn, across
from dragmodel.forces.schedule import edges_between
from dragmodel.forces.total import Total
from dragmodel.plugins.base import steps_inside
from dragmodel.plugins.java import epoch_of, gcrf, implementing, java
from dragmodel.plugins.solvers import Linearising
from dragmodel.units import DAY, HOUR, Floats

_THRESHOLD_S = 1e-8
_MARGIN_S = 2 * SAME_TIME
_LONGEST_HOLD = HOUR
_LONGEST_REACH = 400 * DAY


class Term:
    """Forces evaluated at Orekit's dates, by an adapter whose epoch is the first date that it meets."""

    def __init__(self, forces: Force | Iterable[Force]) -> None:
        self.force = Total(forces)
        self._anchor: Any = None
        self._holds: dict[int, tuple[Any, float]] = {}  # by thread, since Orekit runs propagators side by side

    def at(self, date: Any, y: list[float], with_partials: bool, may_hold: bool = True) -> Floats:
        """Three rows: the acceleration in the GCRF, and then its six derivatives in the state if they are wanted."""
        held, direction = self._holds.get(threading.get_ident(), (None, 0.0))
        if may_hold and direction and 0 < direction * date.durationFrom(held) < _LONGEST_HOLD:
            date = held
        try:
            if self._anchor is None or abs(date.durationFrom(self._anchor[0])) > _LONGEST_REACH:
                self._anchor = date, Linearising(self.force, epoch_of(date))
            origin, rates = self._anchor
            return rates(date.durationFrom(origin), y, with_partials)
        except BaseException:  # which ends the run
            self.release()
            raise

    def hold_before(self, date: Any, direction: float) -> None:
        """If the force jumps at this date, keep it as it was until the next call or `release`."""
        self.release()
        tai = float(epoch_of(date).tai)
        if len(self.force.break_times(tai - 2 * _MARGIN_S, tai + 2 * _MARGIN_S)):
            self._holds[threading.get_ident()] = date.shiftedBy(-2 * _MARGIN_S * direction), direction

    def release(self) -> None:
        self._holds.pop(threading.get_ident(), None)


def step_detector(force: Total, terms: Sequence[Term], other_dates: Sequence[Any] = ()) -> Any:
    """An `EventDetector`, for one propagator."""
    return implementing("propagation.events.EventDetector", _Detector)(force, terms, other_dates)


class _Detector:
    """Its function is the time to the next step alone, so no step is missed however closely another follows it."""

    def __init__(self, force: Total, terms: Sequence[Term], other_dates: Sequence[Any]) -> None:
        self._force, self._terms, self._other_dates = force, terms, other_dates
        self._handler = implementing("propagation.events.handlers.EventHandler", _Handler)(self)
        self._waiting: list[tuple[float, Burn | None]] = []
        self._sign = 1.0

    def init(self, state: Any, target: Any) -> None:
        self._start = state.getDate()
        origin, span = epoch_of(self._start), target.durationFrom(self._start)
        first, last = sorted((0.0, span))
        edges = edges_between(self._force.burns, origin, first, last)
        # Orekit sees no event at either end of a run, so a burn there is made just inside.
        margin = min(_MARGIN_S, abs(span) / 2)
        burns: list[Any] = [(min(max(time, first + margin), last - margin), burn) for burn, time in edges]
        times = steps_inside(self._force, origin, first, last).tolist()
        times += [date.durationFrom(self._start) for date in self._other_dates]
        # Stopping just beyond a step lets the next stage see the new force, and so notice if that soon ends.
        times = [time + math.copysign(margin, span) for time in times]
        steps = [(time, None) for time in times if first + margin < time < last - margin]
        self._backwards = span < 0
        self._waiting = sorted(burns + steps, key=lambda event: event[0])[:: 1 if self._backwards else -1]
        self._sign = 1.0
        self._hold()

    def finish(self, state: Any) -> None:
        for term in self._terms:
            term.release()

    def _hold(self) -> None:
        for term in self._terms:
            if self._waiting:
                term.hold_before(self._start.shiftedBy(self._waiting[-1][0]), -1.0 if self._backwards else 1.0)
            else:
                term.release()

    def g(self, state: Any) -> float:
        if not self._waiting:
            return -self._sign
        ahead = self._waiting[-1][0] - state.getDate().durationFrom(self._start)
        return self._sign * (ahead if self._backwards else -ahead)

    def pass_step(self) -> list[Burn]:
        """Move on to the next step. Returns the burns at this one."""
        time, burns = self._waiting[-1][0], []
        while self._waiting and abs(self._waiting[-1][0] - time) < SAME_TIME:
            burns.append(self._waiting.pop()[1])
        self._sign = -self._sign
        self._hold()
        return [burn for burn in burns if burn is not None]

    def dependsOnTimeOnly(self) -> bool:
        return False  # true would let Orekit assume that the function never changes

    def getHandler(self) -> Any:
        return self._handler

    def getDetectionSettings(self) -> Any:
        return java("propagation.events.EventDetectionSettings")(1e10, _THRESHOLD_S, 100)


class _Handler:
    def __init__(self, detector: _Detector) -> None:
        self._detector = detector
        self._burns: list[Burn] = []

    def eventOccurred(self, state: Any, detector: Any, increasing: bool) -> Any:
        self._burns = self._detector.pass_step()
        actions = java("org.hipparchus.ode.events.Action")
        return actions.RESET_STATE if self._burns else actions.RESET_DERIVATIVES

    def resetState(self, detector: Any, state: Any) -> Any:
        motion, date, frame = state.getPVCoordinates(gcrf()), state.getDate(), state.getFrame()
        y = np.concatenate([motion.getPosition().toArray(), motion.getVelocity().toArray()])
        for burn in self._burns:
            y = across(burn, y, self._detector._backwards)[0]
        vector = java("org.hipparchus.geometry.euclidean.threed.Vector3D")
        after = java("utils.PVCoordinates")(motion.getPosition(), vector(*y[3:]))
        after = gcrf().getTransformTo(frame, date).transformPVCoordinates(after)
        if state.isOrbitDefined():
            orbit = java("orbits.CartesianOrbit")(after, frame, date, state.getOrbit().getMu())
            moved = state.getOrbit().getType().normalize(orbit, state.getOrbit())
        else:
            moved = java("utils.AbsolutePVCoordinates")(frame, date, after)
        data = state.getAdditionalDataValues(), state.getAdditionalStatesDerivatives()
        return java("propagation.SpacecraftState")(moved, state.getAttitude(), state.getMass(), *data)
