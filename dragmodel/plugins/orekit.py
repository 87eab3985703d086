"""Our forces and atmospheres inside Orekit's propagators and estimators. The methods in camel case are Orekit's."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.drag.force import Drag
from dragmodel.earth.state import GM
from dragmodel.errors import Diagnostic, InputError, warn
from dragmodel.forces.gravity import Gravity
from dragmodel.forces.interface import Force, body_of
from dragmodel.forces.schedule import lightened
from dragmodel.forces.total import Total
from dragmodel.numerics.routine import Bound, Routine
from dragmodel.plugins.air_kernel import report_airspeed, report_density
from dragmodel.plugins.base import steps_inside
from dragmodel.plugins.java import (
    date_of,
    epoch_of,
    gcrf,
    implementing,
    is_field,
    java,
    linearised,
    require_first_order,
    start_java,
)
from dragmodel.plugins.orekit_steps import Term, step_detector
from dragmodel.spacecraft.cannonball import Cannonball
from dragmodel.units import Floats

_DRIVER_NAMES = {"cd": "drag coefficient", "cr": "reflection coefficient"}
"""Orekit's own names for them."""
_DRIVER_SCALE = 0.125
_HOSTS_DEFAULT_MASS = 1000.0
_VECTOR = "org.hipparchus.geometry.euclidean.threed.Vector3D"
_FIELD_VECTOR = "org.hipparchus.geometry.euclidean.threed.FieldVector3D"


class _Stepping:
    _force: Total
    _terms: list[Term]

    def step_times(self, first: Any, last: Any) -> list[Any]:
        """Each `AbsoluteDate` from `first` to `last` at which the indices or the forces jump."""
        origin = epoch_of(first)
        span = float(epoch_of(last) - origin)
        times = steps_inside(self._force, origin, *sorted((0.0, span)))
        return [date_of(origin + time) for time in times[:: 1 if span >= 0 else -1]]

    def step_detector(self) -> Any:
        """An `EventDetector` that makes one propagator's integrator start afresh at each of the `step_times`."""
        return step_detector(self._force, self._terms)


class OrekitForce(_Stepping):
    """What `orekit_force` returns: an `org.orekit.forces.ForceModel`."""

    def __init__(self, total: Total) -> None:
        self._force = total
        self._stage: Any = None
        self.drivers: dict[str, Any] = {}
        self._scaled: list[tuple[Term, float]] = []
        self._fixed: list[tuple[Term, float]] = []
        steady = []
        for member in total.forces:
            if member in total.burns:
                continue
            force = lightened(member, total.manoeuvres)
            name = total.parameters[total.parameters_of(member)][:1]
            if value := _coefficient(member):
                own_name = _DRIVER_NAMES[member.parameters[0]] + name[0].removeprefix(member.parameters[0])
                self.drivers[name[0]] = java("utils.ParameterDriver")(
                    own_name, value, _DRIVER_SCALE, -math.inf, math.inf
                )
                self._scaled.append((Term(force), value))
            elif isinstance(force, Gravity) or type(force).break_times is Force.break_times:
                steady.append(force)
            else:
                self._fixed.append((Term(force), 1.0))
        self._terms = [term for term, _ in self._scaled + self._fixed]
        self._driver_list = java("java.util.List").copyOf(list(self.drivers.values()))
        self._fixed += [(Term(steady), 1.0)] if steady else []
        if total.gravity is not None:  # Orekit adds the central attraction itself
            self._fixed.append((Term(Gravity(0)), -total.gravity.gm / GM))

    def init(self, state: Any, target: Any) -> None:
        if is_field(state):
            if self._force.burns:
                raise InputError(f"{self._force.burns[0]!r} cannot be made in a field propagator: use a Thrust")
            state = state.toSpacecraftState()
        masses = {body.mass_kg for body in map(body_of, self._force.forces) if body is not None}
        if masses and not self._force.manoeuvres and state.getMass() not in {*masses, _HOSTS_DEFAULT_MASS}:
            message = f"the mass in Orekit's state is not used: the forces act on their own body's {max(masses):g} kg"
            warn(Diagnostic("ignored_host_mass", message, host_mass_kg=float(state.getMass()), mass_kg=max(masses)))

    def addContribution(self, state: Any, adder: Any) -> None:
        """Only an integrator calls this."""
        date = _plain_date(state.getDate())
        self._stage = None if is_field(state) else date
        values = [driver.getValue(date) for driver in self.drivers.values()]
        if is_field(state):
            values = [state.getMass().newInstance(value) for value in values]
        adder.addNonKeplerianAcceleration(self.acceleration(state, values))

    def acceleration(self, state: Any, parameters: Any) -> Any:
        motion, date, frame = state.getPVCoordinates(gcrf()), _plain_date(state.getDate()), state.getFrame()
        # A force's own event is not told that a run has ended, so it may hold nothing but the integrator's stages.
        may_hold = self._stage is not None and date.isEqualTo(self._stage)
        elements = [*_components(motion.getPosition()), *_components(motion.getVelocity()), *parameters]
        if not is_field(state):
            return java(_VECTOR)(*_turned(self._columns(date, elements, False, may_hold), frame, date)[:, 0])
        require_first_order(elements[0])
        numbers = [element.getReal() for element in elements]
        columns = _turned(self._columns(date, numbers, True, may_hold), frame, date)
        return java(_FIELD_VECTOR)(*linearised(columns[:, 0], columns[:, 1:], elements))

    def _columns(self, date: Any, numbers: list[float], with_partials: bool, may_hold: bool) -> Floats:
        """The acceleration, and if they are wanted its derivatives in the state and in each driver."""
        y, coefficients = numbers[:6], numbers[6:]
        columns = np.zeros((3, 1 + len(numbers) if with_partials else 1))
        for term, weight in self._fixed:
            columns[:, :7] += weight * term.at(date, y, with_partials, may_hold)
        for column, ((term, own), wanted) in enumerate(zip(self._scaled, coefficients, strict=True), 7):
            per_unit = term.at(date, y, with_partials, may_hold) / own
            columns[:, :7] += wanted * per_unit
            columns[:, column : column + 1] = per_unit[:, :1]
        return columns

    def dependsOnPositionOnly(self) -> bool:
        return False

    def getParametersDrivers(self) -> Any:
        return self._driver_list

    def getEventDetectors(self, *drivers: Any) -> Any:
        """Our steps, and the edges of any spans that a driver was given."""
        edges = [date for driver in self.drivers.values() for date in driver.getTransitionDates()]
        return java("java.util.ArrayList")([step_detector(self._force, self._terms, edges)]).stream()

    def __repr__(self) -> str:
        return f"orekit_force({self._force!r})"


class _Reporter(Cannonball):
    """A body whose "acceleration" is a property of the air."""

    def __init__(self, report: Routine) -> None:
        super().__init__(1.0, 1.0)
        self._report = report

    def drag_routine(self, atmosphere: Atmosphere) -> Bound:
        return self._report.bind()


class OrekitAtmosphere(_Stepping):
    """What `orekit_atmosphere` returns: an `org.orekit.models.earth.atmosphere.Atmosphere`."""

    def __init__(self, atmosphere: Atmosphere) -> None:
        self._atmosphere = atmosphere
        self._density = Term(Drag(atmosphere, _Reporter(report_density)))
        self._airspeed = Term(Drag(atmosphere, _Reporter(report_airspeed)))
        self._force, self._terms = self._density.force, [self._density, self._airspeed]

    def getFrame(self) -> Any:
        return java("frames.FramesFactory").getITRF(java("utils.IERSConventions").IERS_2010, True)

    def getDensity(self, date: Any, position: Any, frame: Any) -> Any:
        columns, elements = _at_rest(self._density, date, position, frame)
        return linearised(columns[:1, 0], columns[:1, 1:4], elements)[0] if is_field(date) else float(columns[0, 0])

    def getVelocity(self, date: Any, position: Any, frame: Any) -> Any:
        columns, elements = _at_rest(self._airspeed, date, position, frame)
        if is_field(date):
            vectors = elements, linearised(-columns[:, 0], -columns[:, 1:4], elements)
            air = java("utils.FieldPVCoordinates")(*(java(_FIELD_VECTOR)(*vector) for vector in vectors))
            date = date.toAbsoluteDate()
        else:
            air = java("utils.PVCoordinates")(java(_VECTOR)(*elements), java(_VECTOR)(*-columns[:, 0]))
        return gcrf().getTransformTo(frame, date).transformPVCoordinates(air).getVelocity()

    def __repr__(self) -> str:
        return f"orekit_atmosphere({self._atmosphere!r})"


def _at_rest(term: Term, date: Any, position: Any, frame: Any) -> tuple[Floats, list[Any]]:
    """What a term gives for a body at rest in the GCRF, and the components of its position there."""
    plain_date = _plain_date(date)
    elements = _components(frame.getStaticTransformTo(gcrf(), plain_date).transformPosition(position))
    if not is_field(date):
        return term.at(date, [*elements, 0.0, 0.0, 0.0], False), elements
    require_first_order(elements[0])
    return term.at(plain_date, [*(element.getReal() for element in elements), 0.0, 0.0, 0.0], True), elements


def _plain_date(date: Any) -> Any:
    return date.toAbsoluteDate() if is_field(date) else date


def _components(vector: Any) -> list[Any]:
    return [vector.getX(), vector.getY(), vector.getZ()]


def _turned(columns: Floats, frame: Any, date: Any) -> Floats:
    """Vectors of the GCRF along the axes of another frame."""
    if frame == gcrf():
        return columns
    return np.array(gcrf().getStaticTransformTo(frame, date).getRotation().getMatrix()) @ columns


def _coefficient(force: Force) -> float:
    """The Cd or Cr that a force is proportional to, or zero if it has none."""
    body = body_of(force)
    is_proportional = body is not None and len(force.parameters) == 1 and force.parameters[0] in _DRIVER_NAMES
    return getattr(body, force.parameters[0]) if is_proportional else 0.0


def orekit_force(forces: Force | Iterable[Force]) -> OrekitForce:
    """Forces as one `ForceModel` of Orekit, for its numerical propagators and its estimators.

    Orekit gets our analytic partials for its transition matrix, and stops its integrator wherever the indices step. A
    `Burn` is made at its time. The forces act on their own body's mass and attitude, not on those in Orekit's state.
    Orekit adds the central attraction itself, so a `Gravity` gives it only the rest of the field.

    It needs the extra `orekit` and Java 11 or later, and starts Java if you have not.

    Parameters
    ----------
    forces : Force or list of Force
        A `Drag`, or any list that `propagate` takes.

    Returns
    -------
    ForceModel
        Its `drivers` maps "cd" and "cr" each to a `ParameterDriver` that Orekit can estimate. Its
        `step_times(first, last)` lists each `AbsoluteDate` at which the forces jump.

    Examples
    --------
    >>> drag = dm.Drag(dm.NRLMSISE00(), dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.2))
    >>> force = dm.orekit_force(drag)  # doctest: +SKIP
    >>> force.drivers["cd"].setSelected(True)  # doctest: +SKIP
    >>> propagator.addForceModel(force)  # doctest: +SKIP
    """
    total = Total(forces)
    start_java()
    return implementing("forces.ForceModel", OrekitForce)(total)


def orekit_atmosphere(atmosphere: Atmosphere) -> OrekitAtmosphere:
    """An atmosphere as an `Atmosphere` of Orekit, for its own `DragForce` and spacecraft models.

    It gives the density and the air's velocity, with any wind and correction, and their gradients when Orekit asks for
    them. It needs the extra `orekit` and Java 11 or later, and starts Java if you have not.

    Parameters
    ----------
    atmosphere : Atmosphere
        Any of ours, or a `CustomAtmosphere`.

    Returns
    -------
    Atmosphere of Orekit
        Its `step_times(first, last)` lists each `AbsoluteDate` at which the density jumps, and its `step_detector()`
        is an event that stops a propagator's integrator at each.

    Examples
    --------
    >>> air = dm.orekit_atmosphere(dm.NRLMSISE00())  # doctest: +SKIP
    >>> propagator.addForceModel(DragForce(air, IsotropicDrag(1.0, 2.2)))  # doctest: +SKIP
    >>> propagator.addEventDetector(air.step_detector())  # doctest: +SKIP
    """
    if not isinstance(atmosphere, Atmosphere):
        raise InputError(f"atmosphere must be a model such as NRLMSISE00(), not {atmosphere!r:.80}")
    start_java()
    return implementing("models.earth.atmosphere.Atmosphere", OrekitAtmosphere)(atmosphere)
