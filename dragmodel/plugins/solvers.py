"""Right-hand sides for poliastro's `CowellPropagator` and SciPy's `solve_ivp`."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numpy import empty, ndarray  # by name, since each look-up counts in a call of two microseconds

from dragmodel.earth.state import GM, State, checked_state
from dragmodel.earth.time import TimeLike
from dragmodel.errors import InputError, RangeError
from dragmodel.forces.gravity import Gravity
from dragmodel.forces.interface import Force
from dragmodel.forces.total import Total, as_forces
from dragmodel.numerics.callback import raise_pending
from dragmodel.plugins.base import Adapter
from dragmodel.plugins.kernels import derivative, height
from dragmodel.units import Floats, Numeric, as_array, as_number, as_vectors

type Perturbation = Callable[[float, Floats, float], Numeric]

_FLOAT = np.dtype(np.float64)
_VECTOR = types.float64[::1]
_IDENTITY = np.eye(6).ravel()
_KM = 1e3
_EARTHS_K = GM / _KM**3


class ReentryEvent:
    """Stops poliastro or `solve_ivp` where the geodetic height falls through `alt_km`."""

    terminal = True
    direction = -1

    def __init__(self, solver: Solver, alt_km: Numeric) -> None:
        self.alt_km = as_number(alt_km, "km", "alt_km", 0.0, 1e5)
        self._solver = solver
        self._last_t = 0.0

    @property
    def last_t(self) -> Any:
        """As on poliastro's own events: when it was last evaluated, which after a stop is the time of re-entry."""
        from astropy import units

        return self._last_t * units.s

    @property
    def last_t_without_unit(self) -> float:
        return self._last_t

    def __call__(self, t: float, y: Floats, *unused: Any) -> float:
        self._last_t = t
        return self._solver.alt_km(t, y) - self.alt_km


@cache
def _derivative() -> Callable[[Floats, float, Floats, float, Floats], int]:
    """The kernel without Numba's choice among signatures, which costs a tenth of a call. Callers check the arrays."""
    return derivative.compile((_VECTOR, types.float64, _VECTOR, types.float64, _VECTOR))


class Solver(Adapter):
    def _prepare(self) -> None:
        super()._prepare()
        self._derivative = _derivative()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_derivative"}

    def reentry_event(self, alt_km: Numeric | None = None) -> ReentryEvent:
        """An event for the solver's `events=` list, which stops it at re-entry.

        Parameters
        ----------
        alt_km : float, optional
            The geodetic height to stop at. By default it is that of `propagate`.
        """
        return ReentryEvent(self, self._force.reentry_alt_km if alt_km is None else alt_km)

    def alt_km(self, t: float, y: Floats) -> float:
        """The geodetic height in km of one of the solver's states.

        Parameters
        ----------
        t : float
            Seconds since the epoch.
        y : ndarray
            The state, in the solver's units.
        """
        return float(height(self._settings, self._covered(t), self._as_state(y[:6], 6))) / _KM


class Cowell(Solver):
    """What `cowell` returns: `f(t, u, k)` in seconds and kilometres."""

    def __init__(self, force: Total, epoch: TimeLike, perturbations: Iterable[Callable[..., Any]]) -> None:
        super().__init__(force, epoch, _KM)
        self._perturbations = tuple(perturbations)
        self._two_body = force.gravity is None
        self._k = 0.0

    def __call__(self, t: float, u: Floats, k: float) -> Floats:
        if not (isinstance(t, float) and self._first <= t <= self._last):
            t = self._covered(t)
        if not (type(u) is ndarray and u.dtype is _FLOAT and u.strides == (8,) and len(u) == 6):
            u = self._as_state(u, 6)
        if k != self._k:
            k = self._k = _checked_k(k)
        rate = empty(6)
        if status := self._derivative(self._settings, t, u, k if self._two_body else 0.0, rate):
            self._report(status, t, u)
        elif self._calls_python:
            raise_pending()
        for perturbation in self._perturbations:
            rate[3:] += as_vectors(perturbation(t, u, k), "km/s2", "a perturbation's result")
        return rate


def _checked_k(k: Numeric) -> float:
    """The host's gravitational parameter. Zero leaves the perturbations alone in the result."""
    value = as_number(k, "km3/s2", "k")
    if value and abs(value / _EARTHS_K - 1) > 0.01:
        raise RangeError(f"k = {value:.7g} km^3/s^2 is not the Earth's, {_EARTHS_K:.1f}: these forces act at the Earth")
    return value


class RightHandSide(Solver):
    """What `scipy_rhs` returns: `f(t, y)` in seconds and metres."""

    def __init__(self, force: Total, epoch: TimeLike, stm: bool) -> None:
        super().__init__(force, epoch, 1.0)
        self.parameters = force.parameters
        self._columns = 6 + len(self.parameters) if stm else 0

    def __call__(self, t: float, y: Floats) -> Floats:
        if not (isinstance(t, float) and self._first <= t <= self._last):
            t = self._covered(t)
        rate = empty(6 + 6 * self._columns)
        if not (type(y) is ndarray and y.dtype is _FLOAT and y.strides == (8,) and len(y) == len(rate)):
            y = self._as_state(y, len(rate))
        if status := self._derivative(self._settings, t, y, 0.0, rate):
            self._report(status, t, y)
        elif self._calls_python:
            raise_pending()
        return rate

    def initial(self, state: State) -> Floats:
        """The `y0` that the solver starts from.

        Parameters
        ----------
        state : State
            At this function's epoch.
        """
        if abs(checked_state(state).epoch - self.epoch) > 1e-6:
            raise InputError(f"the state is at {state.epoch.iso()}, but this function starts at {self.epoch.iso()}")
        return np.concatenate([state.r, state.v, np.eye(6, self._columns)], axis=None)

    def partials(self, y: Floats) -> Floats:
        """A matrix of six rows, in SI: the state transition matrix, then a column for each of `parameters`.

        Parameters
        ----------
        y : ndarray
            One of the solver's states; or a solution's whole `y`, which gives a matrix for each of its times.
        """
        if not self._columns:
            raise InputError("this function has no variational equations: call scipy_rhs with stm=True")
        states, size = as_array(y, "", "y"), 6 + 6 * self._columns
        if states.shape[:1] != (size,):
            raise InputError(f"y must have {size} rows, but its shape is {states.shape}")
        return np.moveaxis(states[6:], 0, -1).reshape(*states.shape[1:], 6, self._columns)


class Linearising(Solver):
    """For a host that keeps its own variational equations: the acceleration and its partials, in SI."""

    def __init__(self, force: Total, epoch: TimeLike) -> None:
        super().__init__(force, epoch, 1.0)

    def __call__(self, t: float, state: Sequence[float], with_partials: bool) -> Floats:
        """Three rows: the acceleration, and then its six derivatives in the state if they are wanted."""
        y = np.concatenate([state, _IDENTITY]) if with_partials else np.array(state)
        rate = empty(len(y))
        if status := self._derivative(self._settings, self._covered(t), y, 0.0, rate):
            self._report(status, t, y)
        elif self._calls_python:
            raise_pending()
        return np.column_stack([rate[3:6], rate[6:].reshape(6, 6)[3:]]) if with_partials else rate[3:, None]


def cowell(
    forces: Force | Iterable[Force],
    epoch: TimeLike,
    perturbations: Perturbation | Iterable[Perturbation] | None = None,
) -> Cowell:
    """Forces as the `f=` of the `CowellPropagator` of poliastro, hapsira or boinor.

    The host counts time from each orbit's own epoch and never tells `f` the date, so make a new function for each leg
    of a chain. Its `to_ephem` gives wild positions, with no error, at epochs before the orbit's: propagate back to the
    earliest epoch first.

    Parameters
    ----------
    forces : Force or list of Force
        A `Drag`, or a list of forces. Two-body gravity comes from the host's `k` unless one is a `Gravity`. A `Burn`
        is refused, since a function that gives rates cannot make it.
    epoch : str, datetime, Time or Epoch
        The epoch of the Earth orbit that will be propagated.
    perturbations : callable or list of callable, optional
        Functions `(t, u, k)` of your own, each of which returns a further acceleration in km/s^2.

    Returns
    -------
    callable
        `f(t, u, k)`, in seconds and kilometres. It has the methods `reentry_event(alt_km)`, `alt_km(t, u)` and
        `step_times(first, last)`.

    Examples
    --------
    >>> drag = dm.Drag(dm.Exponential(), dm.Cannonball(mass_kg=100, area_m2=1.0))
    >>> f = dm.cowell(drag, "2024-03-01")
    >>> f(0.0, [6778.0, 0, 0, 0, 7.669, 0], 398600.4418)[[1, 3]].round(5).tolist()
    [7.669, -0.00868]
    """
    given = () if perturbations is None else perturbations
    extras = list(given) if isinstance(given, Iterable) else [given]
    for extra in extras:
        if not callable(extra):
            raise InputError(f"a perturbation must be a function of (t, u, k), not {extra!r:.80}")
    return Cowell(Total(forces), epoch, extras)


def scipy_rhs(forces: Force | Iterable[Force], epoch: TimeLike, *, stm: bool = False) -> RightHandSide:
    """Forces as the `fun` of `scipy.integrate.solve_ivp`, or of any solver of dy/dt = f(t, y).

    With `stm=True` it adds the variational equations dY/dt = A Y + B, where A is the derivative of the rates in the
    state, and B holds their derivatives in the forces' parameters.

    Parameters
    ----------
    forces : Force or list of Force
        A point-mass Earth is added unless one is a `Gravity`. A `Burn` is refused, since a function that gives rates
        cannot make it.
    epoch : str, datetime, Time or Epoch
        The time at which t is zero.
    stm : bool
        Whether y goes on, row by row, with the transition matrix and a column for each parameter.

    Returns
    -------
    callable
        `f(t, y)`, with t in seconds, and y the position in m and the velocity in m/s in the GCRF. It has the methods
        `initial(state)`, `partials(y)`, `reentry_event(alt_km)`, `alt_km(t, y)` and `step_times(first, last)`.

    Examples
    --------
    >>> from scipy.integrate import solve_ivp
    >>> state = dm.State.from_elements("2024-03-01", 6778e3, inclination_deg=51.6)
    >>> rhs = dm.scipy_rhs(dm.Drag(dm.NRLMSISE00(), dm.Cannonball(100, 1.0)), state.epoch, stm=True)
    >>> solution = solve_ivp(rhs, (0, 600), rhs.initial(state), "DOP853", rtol=1e-10)
    >>> rhs.partials(solution.y[:, -1]).shape, rhs.parameters
    ((6, 7), ('cd',))
    """
    members = as_forces(forces)
    central = [] if any(isinstance(force, Gravity) for force in members) else [Gravity(0)]
    return RightHandSide(Total([*central, *members]), epoch, stm)
