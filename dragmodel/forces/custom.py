"""A force from a user's own function."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numba import NumbaError
from numba.extending import is_jitted

from dragmodel.earth.motion import ACCELERATION_ROWS, AXIS_ROWS, MOST_PARAMETERS, STATE_DIRECTIONS
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import InputError, RangeError
from dragmodel.forces.custom_kernel import ARGUMENT_ROWS, SECONDS, VALUES, VECTORS, compiled_caller, custom
from dragmodel.forces.interface import Force
from dragmodel.numerics.callback import Callback
from dragmodel.numerics.routine import Bound
from dragmodel.units import Floats, Numeric, as_number

_BODIES = ("sun", "moon")
_TAKEN = ("cd", "cr")
_RESOLUTION_RANGE_S = (1e-3, 1e6)


class CustomForce(Force):
    """The acceleration that your own function returns. Under `numba.njit` it runs at compiled speed.

    It works wherever the package's forces do: in `propagate`, `fit`, `lifetime` and the plugins.

    Parameters
    ----------
    function : callable
        ``function(t, r, v)`` returns the acceleration as three numbers, in the GCRF and m/s^2. `t` is in seconds from
        `epoch`, and `r` (m) and `v` (m/s) are arrays of three numbers in the GCRF. If its next arguments are named
        ``sun``, or ``sun, moon``, they get those bodies' positions from the Earth's centre, in m. The values of
        `parameters` follow.
    epoch : str, datetime, Time or Epoch
        The time at which `t` is zero.
    parameters : dict of str to float, optional
        Values for the function's last arguments, by name. The force gives partials in each, by differences.
    derivatives : bool
        If true, the function returns ``(a, d_position, d_velocity)``, the last two being 3 x 3 arrays laid out as in
        `Partials`. Otherwise they come from central differences of 1 m and 1 cm/s, at twelve more calls.
    break_times : time or list of times, optional
        The times at which the force jumps. The integrator ends a step at each. It finds other jumps by itself, at
        a few thousand calls each.
    resolution_s : float
        The integrator of `propagate` and `fit` samples the function at least this often, in seconds, so it finds any
        pulse that lasts as long. For a shorter pulse, lower this or give `break_times`. Raise it to make fewer calls
        of a function that is known to be smooth.

    Examples
    --------
    >>> def brake(t, r, v, strength):
    ...     return -strength * v / np.linalg.norm(v)
    >>> force = dm.CustomForce(brake, parameters={"strength": 1e-6})
    >>> state = dm.State.from_elements("2024-03-01", 7000e3)
    >>> round(dm.propagate(state, 3600, [dm.Gravity(0), force]).altitude_lost(force), 2)
    6.68
    """

    def __init__(
        self,
        function: Callable[..., Any],
        epoch: TimeLike = "2000-01-01",
        *,
        parameters: Mapping[str, Numeric] | None = None,
        derivatives: bool = False,
        break_times: TimeLike | None = None,
        resolution_s: Numeric = 5.0,
    ) -> None:
        if not isinstance(parameters, Mapping | None):
            raise InputError(f"parameters must be a dict of names and values, not {parameters!r:.80}")
        given = parameters or {}
        if len(given) > MOST_PARAMETERS or (taken := set(_TAKEN) & set(given)):
            cause = f"{len(given)} are too many" if len(given) > MOST_PARAMETERS else f"{min(taken)} is the body's"
            raise InputError(f"a force has up to {MOST_PARAMETERS} parameters, with names of its own: {cause}")
        self.function, self.name = function, getattr(function, "__name__", type(function).__name__)
        self.epoch, self.derivatives = Epoch.single(epoch, "epoch"), bool(derivatives)
        self._vector_count, self.parameters = _layout(function, self.name, list(given))
        self.values = tuple(as_number(given[name], "", name) for name in self.parameters)
        self.resolution_s = as_number(resolution_s, "s", "resolution_s", *_RESOLUTION_RANGE_S)
        no_breaks = break_times is None or (isinstance(break_times, list | tuple) and not break_times)
        self._breaks = np.empty(0) if no_breaks else np.unique(Epoch.of(break_times).tai)

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        return self._breaks[(self._breaks >= first_tai) & (self._breaks <= last_tai)]

    def _routine(self) -> Bound:
        function: Bound = Callback(self._in_python, ARGUMENT_ROWS, ACCELERATION_ROWS)
        if is_jitted(self.function):
            caller = compiled_caller(self.function, self._vector_count, len(self.values), self.derivatives)
            try:
                function = caller.bind(in_python=function)
            except NumbaError as error:
                raise InputError(
                    f"Numba cannot compile {self.name} as a force that returns {self._wanted}; "
                    "without njit it runs, or shows its fault more plainly"
                ) from error
        origin, count = float(self.epoch.tai), len(self.values)
        return custom.bind(
            function=function, origin=origin, count=count, values=self.values, derivatives=self.derivatives
        )

    def _in_python(self, arguments: Floats, outputs: Floats, detail: int) -> None:
        lanes = np.array(arguments[: VALUES + len(self.values)].T, order="C")
        if not np.isfinite(lanes).all():  # a trial step that has failed already
            outputs[:] = np.nan
            return
        vectors = (lanes[:, row : row + 3] for row in range(VECTORS, VECTORS + 3 * self._vector_count, 3))
        numbers = lanes.tolist()
        rows = np.zeros((len(lanes), 3, AXIS_ROWS))
        accelerations = rows[:, :, 0]
        for k, call in enumerate(zip(lanes[:, SECONDS].tolist(), *vectors, *lanes[:, VALUES:].T.tolist(), strict=True)):
            if k and numbers[k] == numbers[k - 1]:  # one point fills all the lanes
                rows[k] = rows[k - 1]
                continue
            result = self.function(*call)
            if type(result) is np.ndarray and result.shape == (3,) and result.dtype == float and not self.derivatives:
                accelerations[k] = result
            else:
                self._store(result, rows[k])
        if not np.isfinite(rows).all():
            t, *state = numbers[np.isfinite(rows).all(axis=(1, 2)).argmin()][: VECTORS + STATE_DIRECTIONS]
            where = f"t = {t:.10g} s, r = {np.array(state[:3])} m, v = {np.array(state[3:])} m/s"
            raise RangeError(f"{self.name} returned a number that is not finite at {where}")
        outputs[:] = rows.reshape(len(lanes), -1).T

    def _store(self, result: Any, rows: Floats) -> None:
        """Fill each axis's row with the acceleration and any partials."""
        try:
            acceleration = result
            if self.derivatives:
                acceleration, by_position, by_velocity = result
                rows[:, 1:4], rows[:, 4:] = _plain(by_position, "1/s2", (3, 3)), _plain(by_velocity, "1/s", (3, 3))
            rows[:, 0] = _plain(acceleration, "m/s2", (3,))
        except TypeError, ValueError:
            raise InputError(f"{self.name} must return {self._wanted}, but it returned {result!r:.120}") from None

    @property
    def _wanted(self) -> str:
        if self.derivatives:
            return "(a, d_position, d_velocity): three numbers in m/s^2, and two 3 x 3 arrays"
        return "three numbers in m/s^2 (or with derivatives=True, its partials too)"

    def __repr__(self) -> str:
        values = f", parameters={dict(zip(self.parameters, self.values, strict=True))}" if self.values else ""
        return f"CustomForce({self.name}, {self.epoch.iso()!r}{values})"


def _plain(value: Any, unit: str, shape: tuple[int, ...]) -> Floats:
    array = np.asarray(value.to_value(unit) if hasattr(value, "to_value") else value, dtype=np.float64)
    if array.shape != shape:
        raise ValueError
    return array


def _layout(function: Any, name: str, parameters: list[str]) -> tuple[int, tuple[str, ...]]:
    """How many vectors the function takes, and its parameters in the order in which it takes them."""
    try:
        signature = inspect.signature(function)
    except TypeError, ValueError:
        raise InputError(f"a force needs a function of (t, r, v), not {function!r:.80}") from None
    names = [one.name for one in signature.parameters.values() if one.kind < one.VAR_POSITIONAL][3:]
    bodies = 2 if tuple(names[:2]) == _BODIES else 1 if names[:1] == ["sun"] else 0
    ordered = tuple(names[bodies : bodies + len(parameters)])
    try:
        signature.bind(*range(3 + bodies + len(parameters)))
        if set(ordered) != set(parameters):
            raise TypeError
    except TypeError:
        raise InputError(
            f"{name} takes {signature}, but it must take (t, r, v), then sun or sun and moon if it wants them, and "
            f"then the names in parameters= ({', '.join(map(str, parameters)) or 'none are given'})"
        ) from None
    return 2 + bodies, ordered
