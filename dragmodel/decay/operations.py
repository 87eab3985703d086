"""Flying a mission: its stages in turn, with the station-keeping, the disposal and the mass that they use."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dragmodel.decay.budget import Budget, FlownPhase, HeldYear
from dragmodel.decay.dynamics import Dynamics
from dragmodel.decay.flight import Flight, Track
from dragmodel.decay.mission import Plan, Stage
from dragmodel.decay.orbit import NEAR_CIRCULAR, MeanStart
from dragmodel.decay.stepping import DELTA_V, OWED, PEAK_DRAG, TIME, Hold
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.time import utc_date
from dragmodel.errors import Diagnostic, InputError
from dragmodel.forces.manoeuvres import Burn, Manoeuvre, Thrust
from dragmodel.units import DAY, YEAR, Floats

_LARGEST_TANK = 0.9
"""Of the mass, where no tank is stated."""
_LARGEST_BURN = 0.98
TOLERATED_LOSS_KM = 1.0
"""A weak thruster that stays within this of its goal holds it."""
_UNHELD_SHARE = 0.02
"""Of a hold. The numerical propagator, which makes no thrust, may fly no more than this."""


def fly(
    start: MeanStart, dynamics: Dynamics, plan: Plan | None, seconds: float, floor: float, nominal: bool = True
) -> tuple[Track, Budget | None]:
    """For so many seconds, or until the geodetic height falls to `floor` metres.

    The station-keeping of a `nominal` run samples every change of the indices, which a Monte Carlo run cannot afford.
    """
    flight = Flight(start, floor)
    if plan is None:
        flight.fly(dynamics, flight.origin + seconds)
        return flight.track(), None
    budget = _Operator(flight, dynamics, plan, flight.origin + seconds, nominal).run()
    return flight.track(), budget


class _Held(NamedTuple):
    """A piece of station-keeping."""

    seconds: float
    delta_v: float
    propellant: float
    peak_drag: float


class _Operator:
    """Surface forces see a body's mass times the fraction that the manoeuvres leave, so that product is the true mass.

    Station-keeping is no manoeuvre, and takes its propellant from the body's own mass.
    """

    def __init__(self, flight: Flight, dynamics: Dynamics, plan: Plan, horizon: float, nominal: bool) -> None:
        self.flight, self.dynamics, self.plan, self.horizon, self.nominal = flight, dynamics, plan, horizon, nominal
        wet = dynamics.drag.body.mass_kg
        self.masses = {wet: wet}
        """For each mass that a body states, what is left of it."""
        self.tank = plan.mission.propellant_kg or _LARGEST_TANK * wet
        self.owed = self.height_lost = 0.0
        self.dry: float | None = None
        self.weak_since: float | None = None
        self.disposal: Manoeuvre | None = None
        self.held: dict[int, list[_Held]] = defaultdict(list)
        """By year."""

    def run(self) -> Budget:
        flight, phases = self.flight, []
        for stage in self.plan.stages:
            if flight.reentered or flight.tai >= self.horizon:
                break
            phases.append(self._fly_stage(stage))
        disposal_m_s = 0.0 if self.disposal is None else _spent(self.disposal, flight.tai)[0]
        dry = None if self.dry is None or self.dry > flight.tai else self.dry
        return Budget(
            self.plan.mission,
            self.plan.seconds / DAY,
            tuple(phases),
            tuple(self._year(year, pieces) for year, pieces in self.held.items()),
            self.disposal,
            disposal_m_s,
            None if dry is None else (dry - flight.origin) / DAY,
            self.height_lost / 1e3,
            (*self._shortfalls(dry, disposal_m_s), *self._unreached(len(phases))),
        )

    def _fly_stage(self, stage: Stage) -> FlownPhase:
        flight, stated = self.flight, stage.body.mass_kg
        first, until = flight.tai, min(flight.origin + stage.end, self.horizon)
        self.masses.setdefault(stated, stated / self._fraction_left())
        mass, heights = self._mass(stage), (flight.elements.perigee, flight.elements.apogee)
        if stage.start == self.plan.seconds:
            self._plan_disposal(mass)
        delta_v = self._hold(stage, until) if stage.holds else 0.0
        self.owed *= stage.holds
        if flight.tai < until and not flight.reentered:
            flight.fly(self._dynamics(stage), until)
        known = not delta_v or self.plan.mission.isp_s is not None
        for one in self.dynamics.manoeuvres:
            given = _spent(one, flight.tai)[0] - _spent(one, first)[0]
            delta_v, known = delta_v + given, known and (not given or one.isp_s is not None)
        return FlownPhase(
            stage.name,
            (first - flight.origin) / DAY,
            (flight.tai - flight.origin) / DAY,
            stage.body if mass == stated else stage.body.replace(mass_kg=mass),
            stage.holds,
            (heights[0] - EQUATORIAL_RADIUS) / 1e3,
            (heights[1] - EQUATORIAL_RADIUS) / 1e3,
            delta_v,
            mass - self._mass(stage) if known else None,
        )

    def _hold(self, stage: Stage, until: float) -> float:
        """A year at a time, until then or for as long as the tank lasts. Returns the delta-v.

        The drag force does not depend on the mass, so a run at a fixed mass gives the impulse, and that the propellant.
        """
        flight, speed, total = self.flight, self.plan.exhaust_speed, 0.0
        keeps_shape = flight.elements.apogee - flight.elements.perigee > NEAR_CIRCULAR
        unheld_before, length = flight.numerical_seconds, stage.end - stage.start
        year = int(stage.start // YEAR)
        while flight.tai < until and not flight.reentered and self.dry is None:
            first, mass, year = flight.tai, self._mass(stage), year + 1
            thrust = (self.plan.mission.thrust_n or math.inf) / mass
            hold = Hold(thrust, self._usable(mass) * speed / mass, self.owed, length, keeps_shape, self.nominal)
            rows, hold = flight.fly(self._dynamics(stage), min(flight.origin + year * YEAR, until), hold)
            if not len(rows):
                continue
            own, steady = self.masses[stage.body.mass_kg], float(rows[:, DELTA_V].sum())
            masses = own * self._fractions(rows[:, TIME])
            used = float(np.sum(rows[:, DELTA_V] * masses)) / speed
            delta_v = -speed * math.log1p(-steady / speed) if used else steady
            self.held[year].append(_Held(flight.tai - first, delta_v, used, float(np.max(rows[:, PEAK_DRAG] * masses))))
            self.masses = {stated: left - own * steady / speed for stated, left in self.masses.items()}
            self.tank, self.owed, total = max(self.tank - used, 0.0), hold.owed, total + delta_v
            self.dry = flight.tai if hold.budget <= 0 else None
            self._note_losses(rows[:, TIME], rows[:, OWED] * flight.period / math.pi)
        if flight.numerical_seconds - unheld_before > max(_UNHELD_SHARE * length, DAY) and not flight.reentered:
            raise InputError(
                "hold_altitude needs an orbit that can be averaged, and this one cannot: an attitude table or a force "
                "changes within every few revolutions, or the orbit is too low or too large"
            )
        return total

    def _plan_disposal(self, mass: float) -> None:
        flight, mission, speed = self.flight, self.plan.mission, self.plan.exhaust_speed
        wanted = mission.disposal_m_s if mission.disposal_m_s is not None else math.inf * mission.descent
        if not wanted > 0 or self.dry is not None:
            return
        delta_v = min(wanted, -speed * math.log1p(-self._usable(mass) / mass))
        if mission.descent:
            assert mission.thrust_n is not None
            impulse = mass * (delta_v if math.isinf(speed) else -speed * math.expm1(-delta_v / speed))
            seconds = min(impulse / mission.thrust_n, self.horizon - flight.tai + DAY)
            self.disposal = Thrust(flight.epoch, seconds, [-mission.thrust_n, 0, 0], mass, mission.isp_s, frame="TNW")
        else:
            apogee = flight.epoch + flight.period * ((0.5 - flight.elements.mean_anomaly / math.tau) % 1.0)
            self.disposal = Burn(apogee, [-delta_v, 0, 0], isp_s=mission.isp_s, frame="TNW")
        self.dynamics = self.dynamics.with_forces(self.disposal)
        self.dry = float(self.disposal.end.tai) if delta_v < wanted else None

    def _dynamics(self, stage: Stage) -> Dynamics:
        mass = self.masses[stage.body.mass_kg]
        return self.dynamics.with_body(stage.body if mass == stage.body.mass_kg else stage.body.replace(mass_kg=mass))

    def _usable(self, mass: float) -> float:
        """The propellant that is left. A later body may be too light to hold it all."""
        return min(self.tank, _LARGEST_BURN * mass)

    def _mass(self, stage: Stage) -> float:
        return self.masses[stage.body.mass_kg] * self._fraction_left()

    def _fraction_left(self) -> float:
        return math.prod(_spent(one, self.flight.tai)[1] for one in self.dynamics.manoeuvres)

    def _fractions(self, times: Floats) -> Floats:
        fractions = np.ones(len(times))
        for one in self.dynamics.manoeuvres:
            fractions *= np.interp(times, [one.start.tai, one.end.tai], [1.0, one.mass_fraction], left=1.0)
        return fractions

    def _note_losses(self, times: Floats, metres: Floats) -> None:
        self.height_lost = max(self.height_lost, float(metres.max()))
        if self.weak_since is None and self.height_lost > TOLERATED_LOSS_KM * 1e3:
            self.weak_since = float(times[np.argmax(metres > TOLERATED_LOSS_KM * 1e3)])

    def _year(self, year: int, pieces: list[_Held]) -> HeldYear:
        seconds, delta_v, used, _ = map(sum, zip(*pieces, strict=True))
        propellant = None if self.plan.mission.isp_s is None else used
        return HeldYear(
            year,
            seconds / DAY,
            delta_v,
            propellant,
            max(piece.peak_drag for piece in pieces) if self.plan.has_mass else None,
        )

    def _shortfalls(self, dry: float | None, disposal_m_s: float) -> list[Diagnostic]:
        flight, mission, notes = self.flight, self.plan.mission, []
        end = flight.origin + self.plan.seconds
        if self.weak_since is not None:
            fate = (
                "comes down" if flight.reentered and flight.tai < end else f"sinks by {self.height_lost / 1e3:.1f} km"
            )
            date = utc_date(self.weak_since)
            message = (
                f"a thrust of {mission.thrust_n:g} N is too weak to hold the height: from {date} the drag is greater, "
                f"and the orbit {fate}"
            )
            notes.append(
                Diagnostic(
                    "insufficient_thrust",
                    message,
                    thrust_n=mission.thrust_n,
                    start_utc=date,
                    height_lost=self.height_lost,
                )
            )
        if dry is not None:
            size = (
                f"{_LARGEST_TANK:.0%} of the mass" if mission.propellant_kg is None else f"{mission.propellant_kg:g} kg"
            )
            if dry < end:
                outcome = f"{(end - dry) / YEAR:.2f} years before the mission's end, and the orbit decays from there"
                outcome += " with no disposal" if mission.descent or mission.disposal_m_s else ""
            else:
                outcome = f"when the disposal has given {disposal_m_s:.4g} m/s"
            message = f"the tank ({size}) runs dry on {utc_date(dry)}, {outcome}"
            notes.append(Diagnostic("propellant_depleted", message, time_utc=utc_date(dry), disposal_m_s=disposal_m_s))
        if flight.reentered and flight.tai < end:
            years = (end - flight.tai) / YEAR
            message = f"the re-entry comes {years:.2f} years before the mission's end"
            notes.append(Diagnostic("reentry_before_mission_end", message, years=years))
        return notes

    def _unreached(self, flown: int) -> list[Diagnostic]:
        later = [stage for stage in self.plan.stages[flown:] if stage.start != self.plan.seconds]
        if not later:
            return []
        date = utc_date(self.flight.origin + later[0].start)
        return [Diagnostic("phase_not_reached", f"the run ends before the change of phase on {date}", start_utc=date)]


def _spent(manoeuvre: Manoeuvre, tai: float) -> tuple[float, float]:
    """The delta-v that it has given before a time, and the fraction of the mass that this leaves."""
    elapsed = tai - float(manoeuvre.start.tai)
    if elapsed <= 0:
        return 0.0, 1.0
    if isinstance(manoeuvre, Burn):
        return math.hypot(*manoeuvre.delta_v), manoeuvre.mass_fraction
    assert isinstance(manoeuvre, Thrust)
    share = min(elapsed / manoeuvre.duration, 1.0)
    left = 1 - share * (1 - manoeuvre.mass_fraction)
    return manoeuvre.total_delta_v * (math.log(left) / math.log(manoeuvre.mass_fraction) if left < 1 else share), left
