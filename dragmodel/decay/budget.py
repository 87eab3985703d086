"""What a mission cost: its delta-v and propellant, by phase and by year."""

from dataclasses import dataclass, field
from typing import Any

from dragmodel.decay.mission import Mission
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.forces.manoeuvres import Manoeuvre
from dragmodel.spacecraft.body import Body
from dragmodel.units import DAY


@dataclass(frozen=True)
class FlownPhase:
    """A stretch of the run in which the spacecraft stayed the same.

    Attributes
    ----------
    name : str
        The phase's own, "mission" or "after the mission".
    start_days, end_days : float
        From the run's start.
    body : Body
        With its mass at the start of the phase.
    holds_altitude : bool
        Whether the thruster was to hold the height.
    perigee_km, apogee_km : float
        The mean heights at the start of the phase.
    delta_v_m_s : float
        Of the station-keeping and the manoeuvres in it.
    propellant_kg : float or None
        None where an engine's specific impulse is unknown.
    """

    name: str
    start_days: float
    end_days: float
    body: Body
    holds_altitude: bool
    perigee_km: float
    apogee_km: float
    delta_v_m_s: float
    propellant_kg: float | None


@dataclass(frozen=True)
class HeldYear:
    """The station-keeping of one year.

    Attributes
    ----------
    year : int
        Counted from 1 at the run's start.
    days : float
        For how many of its days the height was held.
    delta_v_m_s : float
        What that took.
    propellant_kg : float or None
        None without a specific impulse.
    peak_drag_n : float or None
        The largest drag along the track at any moment. None if the spacecraft's mass is unknown.
    """

    year: int
    days: float
    delta_v_m_s: float
    propellant_kg: float | None
    peak_drag_n: float | None


@dataclass(frozen=True, eq=False)
class Budget:
    """A mission as it was flown. Days count from the run's start.

    Attributes
    ----------
    mission : Mission
        The plan.
    end_days : float
        The mission's end.
    phases : tuple of FlownPhase
        Those that the run reached.
    years : tuple of HeldYear
        The station-keeping, year by year.
    disposal : Burn, Thrust or None
        The disposal as a force, which `propagate` takes.
    disposal_m_s : float
        The delta-v that it gave before the run ended.
    dry_days : float or None
        When the tank ran dry, if it did.
    height_lost_km : float
        The farthest that the orbit sank because the thruster was weaker than the drag.
    notes : tuple of Diagnostic
        What went otherwise than planned.
    """

    mission: Mission
    end_days: float
    phases: tuple[FlownPhase, ...]
    years: tuple[HeldYear, ...]
    disposal: Manoeuvre | None
    disposal_m_s: float
    dry_days: float | None
    height_lost_km: float
    notes: tuple[Diagnostic, ...] = field(repr=False)

    @property
    def delta_v_m_s(self) -> float:
        """In all: station-keeping, disposal, and any manoeuvres among the forces."""
        return sum(phase.delta_v_m_s for phase in self.phases)

    @property
    def station_keeping_m_s(self) -> float:
        """The delta-v of all the `years`."""
        return sum((year.delta_v_m_s for year in self.years), 0.0)

    @property
    def propellant_kg(self) -> float | None:
        """In all; None if an engine's specific impulse is unknown."""
        known = [phase.propellant_kg for phase in self.phases if phase.propellant_kg is not None]
        return sum(known) if len(known) == len(self.phases) else None

    @property
    def peak_drag_n(self) -> float | None:
        """The largest drag while the height was held; None if it never was."""
        return max((year.peak_drag_n for year in self.years if year.peak_drag_n is not None), default=None)

    def summary(self, start: Epoch) -> dict[str, Any]:
        """Plain values, with dates for a run from `start`."""

        def date(days: float | None) -> str | None:
            return None if days is None else str((start + days * DAY).iso(0))

        phases = [
            {"name": phase.name, "start_utc": date(phase.start_days), "end_utc": date(phase.end_days)}
            | {"mass_kg": phase.body.mass_kg, "area_m2": phase.body.area_m2}
            | {name: value for name, value in vars(phase).items() if name not in ("name", "body")}
            for phase in self.phases
        ]
        return {
            **{name: getattr(self.mission, name) for name in ("isp_s", "thrust_n")},
            "tank_kg": self.mission.propellant_kg,
            **{name: getattr(self, name) for name in ("station_keeping_m_s", "disposal_m_s", "peak_drag_n")},
            "disposal_utc": None if self.disposal is None else self.disposal.start.iso(3),
            "tank_dry_utc": date(self.dry_days),
            "height_lost_km": self.height_lost_km,
            "phases": phases,
            "years": [dict(vars(year)) for year in self.years],
        }

    def __repr__(self) -> str:
        propellant = "" if self.propellant_kg is None else f", {self.propellant_kg:.3g} kg"
        return f"Budget({len(self.phases)} phases, {self.delta_v_m_s:.4g} m/s{propellant})"
