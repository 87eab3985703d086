"""Manoeuvres: an impulse, and a thrust that lasts."""

import math
from functools import cached_property

import numpy as np

from dragmodel.earth import motion
from dragmodel.earth.state import read_only
from dragmodel.earth.time import Epoch, TimeLike, as_seconds, is_instant
from dragmodel.errors import Diagnostic, InputError, PropagationError, RangeError
from dragmodel.forces.interface import Force
from dragmodel.forces.manoeuvre_kernel import push
from dragmodel.numerics.routine import Bound
from dragmodel.units import Floats, Numeric, as_array, as_choice, as_number, as_positive

STANDARD_GRAVITY = 9.80665
"""m/s^2. The exhaust's speed is this times the specific impulse."""

_AXES = {"RTN": ("radial", "along", "cross"), "TNW": ("tangential", "inward", "cross"), "GCRF": ("x", "y", "z")}
"""The frames, in the kernel's order."""
_LARGEST_DELTA_V = 2e4
_LEAST_MASS_FRACTION = 0.01
_NEWTON_ROUNDS = 20
_VELOCITY_ROUNDING = 1e-10


class Manoeuvre(Force):
    """What `Burn` and `Thrust` share: a vector along the axes of a frame, and a time to start and to end."""

    start: Epoch
    end: Epoch
    mass_fraction: float
    """The mass after the manoeuvre over the mass before it."""
    total_delta_v: float

    def __init__(self, kind: str, isp_s: Numeric | None, frame: str) -> None:
        self.isp_s = None if isp_s is None else as_positive(isp_s, "s", "isp_s")
        self.frame = as_choice(frame, _AXES, "frame")
        self.parameters = tuple(f"{kind}_{axis}" for axis in _AXES[self.frame])

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        return np.array([tai for tai in sorted({*self.tai_span}) if first_tai <= tai <= last_tai])

    @cached_property
    def tai_span(self) -> tuple[float, float]:
        """The start and the end, in seconds since 2000-01-01T00:00 TAI."""
        return float(self.start.tai), float(self.end.tai)

    def _push(self, vector: Floats, start: float, end: float, mass: float = 1.0, mass_flow: float = 0.0) -> Bound:
        frame = list(_AXES).index(self.frame)
        return push.bind(vector=vector, frame=frame, start=start, end=end, mass=mass, mass_flow=mass_flow)

    def _options_text(self) -> str:
        engine = "" if self.isp_s is None else f", isp_s={self.isp_s:g}"
        return engine + ("" if self.frame == "RTN" else f", frame={self.frame!r}")


class Burn(Manoeuvre):
    """An impulsive manoeuvre: the velocity changes by `delta_v` at one instant.

    A state at the burn's own time is the one just before it. A run that starts then makes the burn, one that ends then
    does not, and one that goes back through it takes it out again. `acceleration` is zero at every time.

    Parameters
    ----------
    time : str, datetime, Time or Epoch
        When the burn is made.
    delta_v : array_like, shape (3,)
        The change of velocity in m/s, along the axes of `frame` as they are just before the burn.
    isp_s : float, optional
        The engine's specific impulse in seconds. With it the mass falls by the rocket equation, and drag and radiation
        pressure act on the lighter body from then on. Without it the mass stays the same.
    frame : {"RTN", "TNW", "GCRF"}
        RTN is radial, along-track and cross-track. TNW is along the velocity, inwards in the orbit's plane, and
        cross-track. GCRF is fixed in space.

    Attributes
    ----------
    start, end : Epoch
        Both are the time of the burn.
    delta_v : ndarray, shape (3,)
        In m/s.
    total_delta_v : float
        Its size.
    mass_fraction : float
        The mass after the burn over the mass before it.
    parameters : tuple of str
        ``burn_radial``, ``burn_along`` and ``burn_cross`` in RTN: the components of `delta_v`, in which `propagate`
        gives partials. These hold the propellant used fixed.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 7000e3)
    >>> burn = dm.Burn("2024-03-01T00:10", [0, 1.0, 0])
    >>> round(dm.propagate(state, 3600, [dm.Gravity(0), burn]).final.semi_major_axis - 7000e3)
    1856
    """

    def __init__(self, time: TimeLike, delta_v: Numeric, *, isp_s: Numeric | None = None, frame: str = "RTN") -> None:
        super().__init__("burn", isp_s, frame)
        self.start = self.end = Epoch.single(time)
        components = as_array(delta_v, "m/s", "delta_v", -_LARGEST_DELTA_V, _LARGEST_DELTA_V)
        self.delta_v = _vector(components, "delta_v", self.frame)
        self.total_delta_v = size = math.hypot(*self.delta_v)
        self.mass_fraction = 1.0 if self.isp_s is None else math.exp(-size / (STANDARD_GRAVITY * self.isp_s))
        if self.mass_fraction < _LEAST_MASS_FRACTION:
            raise RangeError(f"{self!r} would use over {1 - _LEAST_MASS_FRACTION:.0%} of the mass: check isp_s")

    def _routine(self) -> Bound:
        return self._push(self.delta_v, 0.0, 0.0)  # a push that never fires

    @cached_property
    def _kick(self) -> Bound:
        """A routine whose acceleration at the time zero is the change of velocity."""
        return self._push(self.delta_v, 0.0, 1.0)

    def _after(self, before: Floats) -> tuple[Floats, Floats]:
        """The state (6,) after the burn, and its derivatives (6, 9) in the state before it and in `delta_v`."""
        inputs = np.zeros((motion.INPUT_ROWS, 1))
        inputs[motion.POSITION :, 0] = before
        rows = self._kick.run(inputs, motion.PARAMETERS + 9, motion.PARTIALS)[:, 0]
        change = rows[: motion.ACCELERATION_ROWS].reshape(3, motion.AXIS_ROWS)
        if not np.isfinite(change).all():
            raise PropagationError(f"{self!r} has no axes, since the satellite moves straight up or down")
        partials = np.eye(6, 9)
        partials[3:] += np.hstack([change[:, 1:], rows[motion.PARAMETERS :].reshape(3, 3).T])
        return before + np.concatenate([np.zeros(3), change[:, 0]]), partials

    def _before(self, after: Floats) -> tuple[Floats, Floats]:
        """The reverse of `_after`, by Newton's method, since the axes belong to the state that is sought."""
        before = np.array(after)
        for _ in range(_NEWTON_ROUNDS):
            reached, partials = self._after(before)
            inverse = np.linalg.inv(partials[:, :6])
            before[3:] += inverse[3:] @ (after - reached)
            if np.abs(after - reached).max() < _VELOCITY_ROUNDING:
                return before, np.hstack([inverse, -inverse @ partials[:, 6:]])
        raise PropagationError(f"{self!r} cannot be taken out: no orbit before it leads to the state after it")

    def __repr__(self) -> str:
        return f"Burn({self.start.iso()!r}, {_listed(self.delta_v)}{self._options_text()})"


class Thrust(Manoeuvre):
    """A steady thrust for a length of time: ``a = F / m(t)``, where m falls by ``|F| / (9.80665 isp_s)`` a second.

    Drag and radiation pressure in the same list of forces act on the lighter body too. Give that body the mass that it
    has before the first of the list's manoeuvres.

    Parameters
    ----------
    start : str, datetime, Time or Epoch
        When the engine starts.
    duration : float, timedelta or time
        How long it fires, in seconds; or the time at which it stops.
    force_n : array_like, shape (3,)
        The thrust in newtons, along the axes of `frame`.
    mass_kg : float
        The spacecraft's mass when the engine starts.
    isp_s : float, optional
        The engine's specific impulse in seconds. Without it the mass stays the same.
    propellant_kg : float, optional
        What the tank holds. If it runs dry the engine stops early, and the result says so.
    frame : {"RTN", "TNW", "GCRF"}
        As for `Burn`. The axes of RTN and TNW turn with the orbit.

    Attributes
    ----------
    start, end : Epoch
        When the engine starts and stops.
    duration : float
        The seconds between them.
    force_n : ndarray, shape (3,)
        In newtons.
    mass_flow : float
        In kg/s.
    mass_kg, final_mass_kg : float
        The mass at the start and at the end.
    mass_fraction : float
        The second over the first.
    total_delta_v : float
        The integral of the acceleration's size, in m/s.
    parameters : tuple of str
        ``thrust_radial``, ``thrust_along`` and ``thrust_cross`` in RTN: the components of `force_n`. Their partials
        hold the mass flow fixed.

    Examples
    --------
    >>> thrust = dm.Thrust("2024-03-01", 86400, [0, 0.02, 0], mass_kg=100, isp_s=1500)
    >>> round(thrust.total_delta_v, 2), round(thrust.final_mass_kg, 3)
    (17.29, 99.883)
    """

    def __init__(
        self,
        start: TimeLike,
        duration: Numeric | TimeLike,
        force_n: Numeric,
        mass_kg: Numeric,
        isp_s: Numeric | None = None,
        *,
        propellant_kg: Numeric | None = None,
        frame: str = "RTN",
    ) -> None:
        super().__init__("thrust", isp_s, frame)
        self.start = Epoch.single(start, "start")
        self.force_n = _vector(as_array(force_n, "N", "force_n"), "force_n", self.frame)
        self.mass_kg = as_positive(mass_kg, "kg", "mass_kg")
        size = math.hypot(*self.force_n)
        self.mass_flow = 0.0 if self.isp_s is None else size / (STANDARD_GRAVITY * self.isp_s)
        span = Epoch.single(duration, "duration") - self.start if is_instant(duration) else duration
        self._planned = as_positive(as_seconds(span, "duration"), "s", "duration")
        self.duration = min(self._planned, self._endurance(propellant_kg))
        self.end = self.start + self.duration
        self.final_mass_kg = self.mass_kg - self.mass_flow * self.duration
        self.mass_fraction = self.final_mass_kg / self.mass_kg
        if self.mass_fraction < _LEAST_MASS_FRACTION:
            raise RangeError(
                f"the thrust would use {self.mass_flow * self.duration:.4g} kg of propellant, and the whole spacecraft "
                f"has {self.mass_kg:g} kg: shorten it, or give the tank's propellant_kg"
            )
        used = 1 - self.mass_fraction
        self.total_delta_v = size * self.duration / self.mass_kg * (-math.log1p(-used) / used if used else 1.0)

    def _endurance(self, propellant_kg: Numeric | None) -> float:
        """The seconds until the tank is dry."""
        if propellant_kg is None:
            return math.inf
        if self.isp_s is None:
            raise InputError("propellant_kg needs isp_s, which sets how fast the propellant is used")
        tank = as_number(propellant_kg, "kg", "propellant_kg", 0.0, self.mass_kg)
        if not tank:
            raise RangeError("propellant_kg = 0: the tank is empty, so the engine cannot fire")
        return tank / self.mass_flow if self.mass_flow else math.inf

    def _routine(self) -> Bound:
        return self._push(self.force_n, *self.tai_span, self.mass_kg, self.mass_flow)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        if self.duration < self._planned and first_tai <= self.tai_span[1] <= last_tai:
            end = self.end.iso(0)
            message = (
                f"the tank runs dry at {end} UTC, after {self.duration:.6g} s of the {self._planned:.6g} s "
                "of thrust, and the engine stops there"
            )
            return [Diagnostic("propellant_depleted", message, end_utc=end, duration_s=self.duration)]
        return []

    def __repr__(self) -> str:
        engine = f"{_listed(self.force_n)}, mass_kg={self.mass_kg:g}{self._options_text()}"
        return f"Thrust({self.start.iso()!r}, {self.duration:.10g}, {engine})"


def across(burn: Burn, state: Floats, backwards: bool = False) -> tuple[Floats, Floats]:
    """The state (6,) on the other side of a burn, and its derivatives (6, 9) in `state` and in the burn's delta-v."""
    return burn._before(state) if backwards else burn._after(state)


def planned(time: Epoch, seconds: float, delta_v: Floats, frame: str, mass_kg: float, used_kg: float) -> Burn | Thrust:
    """The manoeuvre that gives `delta_v` in so many seconds, as a flight plan states it, for `used_kg` of the mass."""
    if not 0 <= used_kg < mass_kg:
        raise RangeError(f"the manoeuvre at {time.iso(0)} uses {used_kg:g} kg of a mass of {mass_kg:g} kg")
    size, logarithm = math.hypot(*delta_v), -math.log1p(-used_kg / mass_kg)
    isp_s = size / (STANDARD_GRAVITY * logarithm) if size and used_kg else None
    if not seconds:
        return Burn(time, delta_v, isp_s=isp_s, frame=frame)
    mean_mass = mass_kg if isp_s is None else used_kg / logarithm
    return Thrust(time, seconds, np.multiply(delta_v, mean_mass / seconds), mass_kg, isp_s, frame=frame)


def _vector(array: Floats, name: str, frame: str) -> Floats:
    if array.shape != (3,):
        raise InputError(f"{name} must be three numbers ({', '.join(_AXES[frame])}), but its shape is {array.shape}")
    return read_only(array)


def _listed(vector: Floats) -> str:
    return f"[{', '.join(f'{x:.10g}' for x in vector)}]"
