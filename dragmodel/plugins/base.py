"""What the adapters share: an epoch, tables that grow as the solver moves on, and errors from status codes."""

import math
from typing import Any

import numpy as np

from dragmodel.earth.almanac import almanac_between, almanac_for
from dragmodel.earth.spacecraft_data import SAME_TIME
from dragmodel.earth.state import FARTHEST
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError, PropagationError, RangeError, warn, warn_of
from dragmodel.forces.interface import Force
from dragmodel.forces.outlook import notes_between
from dragmodel.forces.total import Total
from dragmodel.numerics.callback import calls_python, raise_pending
from dragmodel.plugins.kernels import ASTRAY, BELOW_MODEL, LOWEST_HEIGHT, NO_STATUS, UNDERGROUND
from dragmodel.units import DAY, Floats, Numeric, as_array, as_number

_STOP_MARGIN_S = 1e-4
"""How far before a jump a solver is told to stop. It exceeds a day's drift of TDB against TAI, which is 30 us."""


def steps_inside(force: Force, epoch: Epoch, first: float, last: float) -> Floats:
    """The seconds from `epoch`, between `first` and `last`, at which a force jumps. It must cover the span."""
    origin, span = float(epoch.tai), (float((epoch + first).tai), float((epoch + last).tai))
    force.assumptions_between(*span)
    times = force.break_times(*span) - origin
    return times[(times > first + SAME_TIME) & (times < last - SAME_TIME)]


class Adapter:
    """A force seen by a solver that counts seconds from `epoch`, and lengths in units of `length_unit` metres."""

    def __init__(self, force: Total, epoch: TimeLike, length_unit: float) -> None:
        self.epoch = Epoch.single(epoch, "epoch")
        if force.burns:
            raise InputError(
                f"{force.burns[0]!r} is a jump in velocity, which a function that gives rates cannot make: stop the "
                "solver at the burn's start and add its delta-v there, or fly it as a short Thrust"
            )
        self._force = force
        self._length_unit = length_unit
        self._warned: list[Diagnostic] = []
        self._prepare()

    def _prepare(self) -> None:
        self._origin = float(self.epoch.tai)
        self._calls_python = calls_python(self._force.routine)
        handles = (almanac_for(self.epoch.tai).handle, self._force.routine.handle)
        scales = (self._origin, self._length_unit, self._force.lowest_height, FARTHEST)
        self._settings = np.array([*handles, len(self._force.parameters), *scales, NO_STATUS, 0.0])
        self._first = self._last = 0.0
        self._cover(0.0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._prepare()

    def step_times(self, first: Numeric, last: Numeric) -> Floats:
        """The times at which the forces jump: where an index changes, at midnight, and where a thrust starts or stops.

        A solver that is stopped and started again at each of them keeps its accuracy, and misses no short thrust. Each
        time is 0.1 ms before its jump in the direction of travel. A Runge-Kutta step evaluates the forces at its very
        end, and a value from beyond the jump would enter the whole of that long step.

        Parameters
        ----------
        first, last : float
            The span, in seconds since the epoch. It may run backwards.

        Returns
        -------
        ndarray
            The seconds since the epoch that lie strictly inside the span, in order from `first` to `last`.
        """
        start_s = as_number(first, "s", "first")
        end_s = as_number(last, "s", "last")
        direction = 1 if start_s <= end_s else -1
        jump_times = steps_inside(self._force, self.epoch, *sorted((start_s, end_s)))[::direction]
        # A solver that has stopped for a jump starts again within the margin of it.
        is_ahead = np.abs(jump_times - start_s) > 2 * _STOP_MARGIN_S
        return jump_times[is_ahead] - direction * _STOP_MARGIN_S

    def _covered(self, seconds: Numeric) -> float:
        """The time as a float, with the tables made to reach it."""
        seconds = as_number(seconds, "s", "the time since the epoch")
        if not self._first <= seconds <= self._last:
            self._cover(seconds)
        return seconds

    def _cover(self, seconds: float) -> None:
        """Make the tables reach this time, and the rest of its day."""
        target = self.epoch + seconds
        midnight = float(Epoch.from_utc(target.utc // DAY * DAY) - self.epoch)
        # A force's own table, such as one of attitudes, may end within the day: then ever less is asked for.
        ahead = ([seconds + math.copysign(reach, seconds)] for reach in (3600.0, 300.0, 30.0, 3.0, 0.0))
        for extent in ([midnight + 1e-3, midnight + DAY - 1e-3], *ahead):
            first, last = min(self._first, seconds, *extent), max(self._last, seconds, *extent)
            span = (self._origin + first, self._origin + last)
            try:
                notes = list(notes_between(self._force, *span))
                break
            except RangeError:
                if extent == [seconds]:
                    raise
        almanac_between(*span)
        self._first, self._last = first, last
        # Each kind of assumption is one sentence, whose dates change as the span grows. Only a new kind is news.
        if len(notes) > len(self._warned):
            warned, self._warned = self._warned, notes
            warn_of(note for note in notes if note not in warned)

    def _as_state(self, y: Any, size: int) -> Floats:
        state = as_array(y, "", "the state")
        if state.shape != (size,):
            raise InputError(f"the state must be {size} numbers, but its shape is {state.shape}")
        return np.ascontiguousarray(state)

    def _report(self, status: int, seconds: float, y: Floats) -> None:
        """Raise the error behind a kernel's status, or warn if the solver can go on."""
        raise_pending()
        distance_km = math.hypot(*y[:3]) * self._length_unit / 1e3
        where = f"{seconds:.0f} s after the epoch, {distance_km:.6g} km from the centre"
        unit = f"give the state in {'metres' if self._length_unit == 1 else 'kilometres'}"
        if status == BELOW_MODEL:
            self._settings[LOWEST_HEIGHT] = 0.0  # so that this is said once
            min_alt_km = self._force.lowest_height / 1e3
            message = (
                f"the satellite is below the atmosphere model's range, which starts at {min_alt_km:g} km, {where}: "
                "the density is extrapolated"
            )
            warn(Diagnostic("below_model_range", message, min_alt_km=min_alt_km, seconds=float(seconds)))
        elif status == UNDERGROUND:
            raise PropagationError(
                f"the satellite is below the ground {where}: stop the solver with reentry_event(), and {unit}"
            )
        elif status == ASTRAY:
            raise PropagationError(
                f"the state {y[:6]} is not that of an Earth satellite {where}, where the limit is "
                f"{FARTHEST / 1e3:.2g} km: {unit}"
            )
        else:
            raise PropagationError(f"the acceleration is not finite {where}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._force!r}, {self.epoch.iso()!r})"
