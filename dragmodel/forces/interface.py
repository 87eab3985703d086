"""The interface of a force: anything that `propagate` takes in `forces=`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from dragmodel.earth import motion
from dragmodel.earth.almanac import almanac_for
from dragmodel.earth.eop import orientation_assumptions
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.state import FARTHEST, FASTEST, checked_motion
from dragmodel.earth.time import Epoch, TimeLike, scalar_counts
from dragmodel.errors import Diagnostic, InputError, RangeError, warn_of
from dragmodel.forces.evaluation_kernel import GIVEN_ROWS, at_point, at_times
from dragmodel.forces.outlook import Outlook, outlook_over
from dragmodel.numerics.callback import raise_pending
from dragmodel.numerics.configured import Configured
from dragmodel.numerics.routine import Bound
from dragmodel.units import Floats, Numeric, broadcast_shape

if TYPE_CHECKING:
    from dragmodel.spacecraft.body import Body

_CHUNK = 8192
_FLOAT = np.dtype(np.float64)
_CLEAR_HEIGHT = 130e3
"""Metres. Above this and its own `lowest_height`, what a force assumes or refuses depends on the time alone."""


@dataclass(frozen=True, eq=False)
class Partials:
    """An acceleration and its partial derivatives in the GCRF, as `Force.partials` returns them.

    The leading axes follow those of the times and states that were given.

    Attributes
    ----------
    acceleration : ndarray, shape (..., 3)
        In m/s^2.
    d_position : ndarray, shape (..., 3, 3)
        In 1/s^2. Element [i, j] is the derivative of ``acceleration[i]`` in ``r[j]``.
    d_velocity : ndarray, shape (..., 3, 3)
        The same in ``v[j]``, in 1/s.
    d_parameters : dict of str to ndarray, shape (..., 3)
        The derivative in each of the force's parameters, by name.

    Examples
    --------
    >>> p = dm.Gravity(0).partials("2024-03-01", [7000e3, 0, 0], [0, 7546, 0])
    >>> (p.d_position.diagonal() * 1e6).round(3).tolist()
    [2.324, -1.162, -1.162]
    """

    acceleration: Floats
    d_position: Floats
    d_velocity: Floats
    d_parameters: Mapping[str, Floats] = field(repr=False)

    @property
    def d_cd(self) -> Floats:
        """The derivative in the drag coefficient: shape (..., 3), in m/s^2."""
        return parameter_partial(self.d_parameters, "cd")


class Force(Configured, ABC):
    """An acceleration with analytic partials: the base of all that `propagate`, `fit` and the plugins take.

    For a force of your own, use `CustomForce`. One inside the package supplies `_routine`, on the blocks of
    `dragmodel.earth.motion`.

    Attributes
    ----------
    parameters : tuple of str
        The names of the parameters in which the force gives partials.
    switch_count : int
        How many smooth functions it supplies whose zeros mark its jumps and corners, such as the shadow's edge.
    lowest_height : float
        The geodetic height in metres below which it is not defined.

    Examples
    --------
    >>> dm.Gravity(0).acceleration("2024-03-01", [7000e3, 0, 0], [0, 7546, 0])[0].round(4).item()
    -8.1347
    """

    parameters: tuple[str, ...] = ()
    switch_count = 0
    lowest_height = 0.0

    @abstractmethod
    def _routine(self) -> Bound:
        """The force's routine, bound to its settings."""

    @cached_property
    def routine(self) -> Bound:
        """The compiled form, which the package's integrators call."""
        return self._routine()

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        """The times in a span at which the force may jump. The integrator ends a step at each.

        Parameters
        ----------
        first_tai, last_tai : float
            The span, in seconds since 2000-01-01T00:00 TAI, as `Epoch.tai` gives them.

        Returns
        -------
        ndarray
            Times in the same count, in order.
        """
        return np.empty(0)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        """What the force rests on over a span, such as a forecast. A span that it does not cover is an error.

        Parameters
        ----------
        first_tai, last_tai : float
            The span, in seconds since 2000-01-01T00:00 TAI.

        Returns
        -------
        list of Diagnostic
            One for each assumption.
        """
        return []

    def acceleration(self, time: TimeLike, r: Numeric, v: Numeric) -> Floats:
        """The acceleration at one state or at many.

        Parameters
        ----------
        time : str, datetime, Time or Epoch, or an array of them
            The times broadcast against the leading axes of `r` and `v`.
        r, v : array_like, shape (..., 3)
            The position in m and the velocity in m/s, in the GCRF.

        Returns
        -------
        ndarray, shape (..., 3)
            In the GCRF, in m/s^2.
        """
        return self._evaluate(time, r, v, 0, warn_of)[..., 0, :]

    def partials(self, time: TimeLike, r: Numeric, v: Numeric) -> Partials:
        """The acceleration with its derivatives in the position, the velocity and the force's parameters.

        Parameters
        ----------
        time : str, datetime, Time or Epoch, or an array of them
            The times broadcast against the leading axes of `r` and `v`.
        r, v : array_like, shape (..., 3)
            The position in m and the velocity in m/s, in the GCRF.

        Returns
        -------
        Partials
            In the GCRF and SI.
        """
        columns = self._evaluate(time, r, v, motion.PARTIALS, warn_of).swapaxes(-1, -2)
        named = {name: columns[..., k] for k, name in enumerate(self.parameters, motion.AXIS_ROWS)}
        return Partials(columns[..., 0], columns[..., 1:4], columns[..., 4:7], named)

    def _check_points(self, epoch: Epoch, r: Floats) -> list[Diagnostic]:
        """Refuse points where the force is not defined, and return what it assumes at the others."""
        return self.assumptions_between(epoch.tai.min(), epoch.tai.max())

    @cached_property
    def _outlooks(self) -> dict[tuple[float, float], Outlook | None]:
        return {}

    def _evaluate(
        self, time: TimeLike, r: Numeric, v: Numeric, detail: int, tell: Callable[[Sequence[Diagnostic]], object]
    ) -> Floats:
        """(..., vectors, 3): the acceleration, then with `PARTIALS` each of its derivatives."""
        counts = scalar_counts(time)
        vectors = motion.AXIS_ROWS + len(self.parameters) if detail else 1
        is_checked = False
        if not (_is_vector(r) and _is_vector(v)):
            (r, v), is_checked = checked_motion(r, v), True
        if counts is not None and r.ndim == v.ndim == 1:
            result = self._at_ordinary_point(counts[0], r.tolist(), v.tolist(), detail, vectors, tell)
            if result is not None:
                return result
        r, v = (r, v) if is_checked else checked_motion(r, v)
        return self._at_points(Epoch.of(time), r, v, detail, vectors, tell)

    def _at_ordinary_point(
        self,
        tai: float,
        r: list[float],
        v: list[float],
        detail: int,
        vectors: int,
        tell: Callable[[Sequence[Diagnostic]], object],
    ) -> Floats | None:
        """As `_at_points`, for one point that passes every check with ease; None for any other."""
        lowest = EQUATORIAL_RADIUS + max(self.lowest_height, _CLEAR_HEIGHT)
        if not (lowest < math.hypot(*r) < FARTHEST and math.hypot(*v) < FASTEST):
            return None
        outlook = outlook_over(self, tai, tai)
        result = np.empty((vectors, 3))
        if not at_point(outlook.almanac, self.routine.handle, detail, result, tai, *r, *v):
            raise_pending()
            return None
        if outlook.notes:
            tell(outlook.notes)
        return result

    def _at_points(
        self,
        epoch: Epoch,
        r: Floats,
        v: Floats,
        detail: int,
        vectors: int,
        tell: Callable[[Sequence[Diagnostic]], object],
    ) -> Floats:
        shape = broadcast_shape(time=epoch.shape, r=r.shape[:-1], v=v.shape[:-1])
        given = np.empty((*shape, GIVEN_ROWS))
        given[..., 0], given[..., 1:4], given[..., 4:] = epoch.tai, r, v
        given = given.reshape(-1, GIVEN_ROWS)
        output_rows = motion.PARAMETERS + 3 * len(self.parameters)
        by_state = np.arange(motion.ACCELERATION_ROWS).reshape(3, motion.AXIS_ROWS).T
        wanted = np.append(by_state, np.arange(motion.PARAMETERS, output_rows))[: 3 * vectors]
        results = np.empty((len(given), len(wanted)))
        if len(given):
            tell(self._check_points(epoch, r) + orientation_assumptions(epoch.tai.min(), epoch.tai.max()))
            bound = at_times.bind(almanac=almanac_for(epoch.tai), force=self.routine)
            for start in range(0, len(given), _CHUNK):
                chunk = slice(start, start + _CHUNK)
                results[chunk] = bound.run(given[chunk].T, output_rows, detail)[wanted].T
        if not np.isfinite(results).all():
            raise_pending()
            culprit = given[np.argmin(np.isfinite(results).all(axis=1))]
            raise RangeError(f"{self!r} has no finite value at r = {culprit[1:4]} m, v = {culprit[4:]} m/s")
        return results.reshape(*shape, vectors, 3)


class Wrapper(Force):
    """A force that changes the size of another, and is like it in all else."""

    def __init__(self, force: Force) -> None:
        self.force, self.body = force, body_of(force)
        self.parameters, self.switch_count = force.parameters, force.switch_count
        self.lowest_height = force.lowest_height

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        return self.force.break_times(first_tai, last_tai)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        return self.force.assumptions_between(first_tai, last_tai)

    def _check_points(self, epoch: Epoch, r: Floats) -> list[Diagnostic]:
        return self.force._check_points(epoch, r)


def unwrap_force(force: Force) -> Force:
    """Return the force inside any number of wrappers."""
    while isinstance(force, Wrapper):
        force = force.force
    return force


def body_of(force: Force) -> Body | None:
    """The body that a surface force acts on. Such a force's acceleration grows as propellant is used."""
    return getattr(force, "body", None)


def quiet_acceleration(force: Force, time: TimeLike, r: Numeric, v: Numeric) -> Floats:
    """`force.acceleration`, for a caller that has already warned of the assumptions."""
    return force._evaluate(time, r, v, 0, lambda assumptions: None)[..., 0, :]


def parameter_partial(partials: Mapping[str, Floats], name: str) -> Floats:
    if name not in partials:
        raise InputError(f"no force here has the parameter {name}; there are: {', '.join(partials) or 'none'}")
    return partials[name]


def _is_vector(value: object) -> TypeGuard[Floats]:
    return type(value) is np.ndarray and value.dtype is _FLOAT and value.shape == (3,)
