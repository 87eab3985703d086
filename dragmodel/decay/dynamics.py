"""The forces of a lifetime, sorted by how each is averaged."""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.decay.density_error import BiasedDrag, DensityError
from dragmodel.decay.elements import Elements
from dragmodel.decay.orbit import MeanStart, j2_r2_of
from dragmodel.decay.stepping import COLUMNS, FREE_FALL, NOT_FINITE, PAUSED, SUNK, Hold, Problem, advance
from dragmodel.drag.force import Drag
from dragmodel.earth.time import Epoch, utc_of_tai
from dragmodel.errors import InputError, PropagationError
from dragmodel.forces import CustomForce
from dragmodel.forces.field import static_routine
from dragmodel.forces.gravity import Gravity
from dragmodel.forces.interface import Force, body_of
from dragmodel.forces.manoeuvres import Burn, Manoeuvre
from dragmodel.forces.radiation import RadiationPressure
from dragmodel.forces.schedule import in_order, lightened
from dragmodel.forces.sun_moon import SunMoon
from dragmodel.forces.total import REENTRY_ALT_KM, Total
from dragmodel.numerics.callback import raise_pending
from dragmodel.numerics.configured import Configured
from dragmodel.numerics.lane_ir import WIDTH
from dragmodel.numerics.routine import Bound
from dragmodel.parallel.workers import stop_if_asked
from dragmodel.spacecraft.body import Body
from dragmodel.units import Floats

ZONAL_DEGREE = 7
"""The default field. Its odd terms set the frozen eccentricity."""
LINEAR_DRAG_FACTOR = 1e-6
"""A factor on the drag that leaves the orbit where it is, so that the decay is proportional to the drag."""
_LEAST_REVOLUTIONS = 0.1
_STEPS_PER_CALL = 2048
"""Returning to Python this often lets Ctrl-C through."""
_BURN_MARGIN = 1.0
"""The seconds on each side of a burn that are left to the numerical propagator, which makes it."""


class Dynamics(Configured):
    """The gravity field, the drag, and the other forces, among which are any manoeuvres."""

    def __init__(self, gravity: Gravity, drag: Drag, others: Iterable[Force] = ()) -> None:
        self.gravity, self.drag, self.others = gravity, drag, tuple(others)
        self.j2_r2 = j2_r2_of(gravity)
        self.bias: DensityError | None = None
        self.retained_bias: DensityError | None = None

    @classmethod
    def around(cls, drag: Drag) -> Dynamics:
        """The drag with the zonal field, the Sun, the Moon and radiation pressure."""
        return cls(Gravity(ZONAL_DEGREE, order=0), drag, (SunMoon(), RadiationPressure(drag.body)))

    @classmethod
    def of(cls, forces: Iterable[Force]) -> Dynamics:
        total = Total(forces)
        drags = [force for force in total.forces if isinstance(force, Drag)]
        if total.gravity is None or len(drags) != 1:
            raise InputError(f"a list of forces needs one Gravity and one Drag, but this is {total!r:.200}")
        return cls(total.gravity, drags[0], (f for f in total.forces if f is not total.gravity and f is not drags[0]))

    def with_cd(self, cd: float) -> Dynamics:
        """Return a copy whose body has a `cd` that was estimated in this atmosphere."""
        atmosphere = self.drag.atmosphere
        body = self.drag.body.replace(cd=cd, cd_atmosphere=atmosphere.name)
        return self._replaced(drag=_remade(self.drag, atmosphere, body))

    def with_atmosphere(self, atmosphere: Atmosphere) -> Dynamics:
        if atmosphere is self.drag.atmosphere:
            return self
        return self._replaced(drag=_remade(self.drag, atmosphere, self.drag.body))

    def with_body(self, body: Body) -> Dynamics:
        """With every surface force on another body."""
        if body is self.drag.body:
            return self
        others = tuple(force if body_of(force) is None else _on_body(force, body) for force in self.others)
        return self._replaced(drag=_remade(self.drag, self.drag.atmosphere, body), others=others)

    def with_forces(self, *forces: Force) -> Dynamics:
        return self._replaced(others=(*self.others, *forces)) if forces else self

    def biased(self, error: DensityError) -> Dynamics:
        return self._replaced(bias=error)

    def with_retained_bias(self, bias: DensityError | None) -> Dynamics:
        """Return a copy with a factor on the drag that replaces a density correction as that fades."""
        return self._replaced(retained_bias=bias)

    @cached_property
    def manoeuvres(self) -> tuple[Manoeuvre, ...]:
        return in_order(self.others)

    @cached_property
    def total(self) -> Total:
        return Total([self.gravity, self._drag, *self.others])

    @property
    def restless(self) -> list[Force]:
        """The user's own forces, which may change at any time without declaring it."""
        return [force for force in self.others if _is_users_own(force)]

    def edges(self, first_tai: float, last_tai: float) -> Floats:
        """The times at which an averaged step must end. A step samples the drag's indices through its span instead."""
        span = (first_tai - _BURN_MARGIN, last_tai + _BURN_MARGIN)
        times = [self.drag.body.break_times(*span)]
        for force in self.others:
            own = force.break_times(*span)
            times += [own - _BURN_MARGIN, own + _BURN_MARGIN] if isinstance(force, Burn) else [own]
        return np.unique(np.concatenate(times))

    def problem(self, tai: float, floor: float, last_revolutions: float) -> tuple[Problem, list[Bound | None]]:
        """For a run from `tai`, with the routines behind its handles, which the caller must keep while it runs."""
        zonals = tuple(self.gravity.zonal(degree) for degree in range(3, self.gravity.degree + 1))
        routines = [
            lightened(self._drag, self.manoeuvres).routine,
            _zonal_routine(self.gravity.gm, self.gravity.radius, zonals) if zonals else None,
            Total(self.others).routine if self.others else None,
        ]
        drag, zonal, others = (0 if routine is None else routine.handle for routine in routines)
        points = WIDTH * math.ceil((2 * self.gravity.degree + 2) / WIDTH)  # exact for a series in the true anomaly
        limits = (floor, last_revolutions, bool(self.restless))
        return Problem(drag, zonal, others, points, self.j2_r2, tai - utc_of_tai(tai), tai, *limits), routines

    def shrinkage(self, start: MeanStart, seconds: float) -> float:
        """The semi-major axis that drag takes in so many seconds, or until the orbit is down, by averaging alone."""
        tai, floor = float(start.epoch.tai), max(self.drag.lowest_height, REENTRY_ALT_KM * 1e3)
        problem, _kept = self.problem(tai, floor, _LEAST_REVOLUTIONS)
        end, elements, outcome, lost = tai + seconds, start.elements, PAUSED, 0.0
        while tai < end and outcome == PAUSED:
            outcome, elements, tai, rows = averaged_steps(problem, FREE_FALL, elements, tai, end)
            lost += rows[:, SUNK].sum()
        return float(lost)

    def __repr__(self) -> str:
        return repr(self.total)

    @cached_property
    def _drag(self) -> Force:
        drag: Force = self.drag
        for bias in (self.retained_bias, self.bias):
            if bias is not None:
                drag = BiasedDrag(drag, bias)
        return drag


def averaged_steps(
    problem: Problem, hold: Hold, orbit: Elements, tai: float, end: float
) -> tuple[int, Elements, float, Floats]:
    """One call of the kernel: the outcome, the orbit and its time, and a row for each step."""
    stop_if_asked()
    track = np.empty((_STEPS_PER_CALL, COLUMNS))
    outcome, orbit, tai, rows = advance(problem, hold, orbit, tai, end, track)
    if outcome == NOT_FINITE:
        raise_pending()
        when = Epoch.from_utc(utc_of_tai(tai)).iso(0)
        raise PropagationError(f"the averaged propagation stopped at {when}: a force is not finite on the orbit")
    return outcome, orbit, tai, track[:rows]


def _is_users_own(force: Force) -> bool:
    return isinstance(force, CustomForce) or not type(force).__module__.startswith("dragmodel.")


def _remade(drag: Drag, atmosphere: Atmosphere, body: Body) -> Drag:
    """A user's subclass stays what it is."""
    plain = Drag(atmosphere, body)
    return drag._replaced(atmosphere=atmosphere, body=plain.body) if _is_users_own(drag) else plain


def _on_body(force: Force, body: Body) -> Force:
    if not hasattr(force, "with_body"):
        raise InputError(f"{force!r:.80} cannot be moved to the body of another phase")
    moved: Force = force.with_body(body)
    return moved


@lru_cache(maxsize=8)
def _zonal_routine(gm: float, radius: float, from_third_degree: tuple[float, ...]) -> Bound:
    zonals = np.array([0j, 0j, 0j, *from_third_degree])
    return static_routine(gm, radius, (-zonals / np.sqrt(2 * np.arange(len(zonals)) + 1))[:, None])
