"""What a spacecraft does before it is left to fall: its phases, its station-keeping and its disposal."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from dragmodel.decay.resized_body import resize_body
from dragmodel.drag.force import Drag
from dragmodel.earth.time import Epoch, TimeLike, as_seconds, is_instant
from dragmodel.errors import Diagnostic, InputError, RangeError
from dragmodel.forces.manoeuvres import STANDARD_GRAVITY
from dragmodel.propagation.propagator import LONGEST_RUN
from dragmodel.spacecraft.body import Body
from dragmodel.textio.writing import plain_text
from dragmodel.units import YEAR, Numeric, as_number, as_positive

LARGEST_DISPOSAL = 5000.0
"""m/s."""


@dataclass(frozen=True, init=False)
class Phase:
    """A change of the spacecraft, or of its station-keeping, at a date.

    A phase with no `end` is a lasting change. After one that has an `end`, the spacecraft is as it was before. No phase
    may start within one that has an end.

    Parameters
    ----------
    start, end : float or time
        Years from the start of the run, or a date.
    body : Body, optional
        The spacecraft in this phase, in its attitude. If its mass is that of the run's own body, the propellant used so
        far is taken off. Any other mass is taken as the mass at the phase's start.
    area_m2 : float, optional
        In place of `body`: a new cross-section for the body before it, whose mass and coefficients are kept.
    hold_altitude : bool, optional
        Whether the mean height is held. The default is to go on as before. No hold outlasts the mission.
    name : str, optional
        What the results call it.

    Attributes
    ----------
    start, end : float or Epoch
        Years, or a date. `end` is None for a lasting change.
    body, area_m2, hold_altitude, name
        As given.

    Examples
    --------
    >>> dm.Phase("2031-01-01", area_m2=2.0, name="sail")
    Phase('sail', from 2031-01-01)
    >>> dm.Phase(1.0, 1.5, hold_altitude=False, name="safe mode")
    Phase('safe mode', from year 1 to year 1.5)
    """

    start: float | Epoch
    end: float | Epoch | None
    body: Body | None
    area_m2: float | None
    hold_altitude: bool | None
    name: str

    def __init__(
        self,
        start: Numeric | TimeLike,
        end: Numeric | TimeLike = None,
        *,
        body: Body | None = None,
        area_m2: Numeric | None = None,
        hold_altitude: bool | None = None,
        name: str = "",
    ) -> None:
        if not isinstance(body, Body | None):
            raise InputError(f"a phase's body must be a body such as Cannonball(mass_kg, area_m2), not {body!r:.80}")
        if body is not None and area_m2 is not None:
            raise InputError("a body has its own areas: give a phase a body or an area, not both")
        if body is None and area_m2 is None and hold_altitude is None:
            raise InputError("the phase changes nothing: give it a body, an area_m2 or hold_altitude")
        vars(self).update(
            start=_moment(start, "start"),
            end=None if end is None else _moment(end, "end"),
            body=body,
            area_m2=None if area_m2 is None else as_positive(area_m2, "m2", "area_m2"),
            hold_altitude=None if hold_altitude is None else _switch(hold_altitude, "hold_altitude"),
            name=plain_text(str(name), 60),
        )

    def __repr__(self) -> str:
        span = f"from {_named(self.start)}" + ("" if self.end is None else f" to {_named(self.end)}")
        return f"Phase({self.name!r}, {span})" if self.name else f"Phase({span})"


@dataclass(frozen=True, init=False)
class Mission:
    """A mission and its disposal, for `lifetime` and the inverse questions.

    The verdicts of the result count from the mission's end. The mass of the run's body includes the propellant, which
    is used at the rate F / (9.80665 `isp_s`) for a thrust F.

    Parameters
    ----------
    years : float or time
        How long the mission lasts from the start of the run, or the date on which it ends.
    hold_altitude : bool
        Whether a thruster holds the mean height until then.
    body_after : Body, optional
        The spacecraft after the mission, as when it tumbles or opens a sail. See `Phase` for its mass.
    area_after_m2 : float, optional
        In place of `body_after`: its mean cross-section, with the same mass and coefficients.
    disposal_m_s : float, optional
        The delta-v of a burn against the motion, at the first apogee after the mission.
    descent : bool
        Whether the disposal is a steady `thrust_n` against the motion instead. It starts at the mission's end, and
        lasts until `disposal_m_s` is spent, the tank is dry or the orbit is down.
    isp_s : float, optional
        The engine's specific impulse in seconds. Without it the mass stays the same, and the propellant is unknown.
    propellant_kg : float, optional
        What the tank holds at the start. When it runs dry, the orbit decays from there.
    thrust_n : float, optional
        The most that the thruster gives. While the drag is greater the orbit sinks, and it climbs back afterwards.
    phases : iterable of Phase
        Changes at other dates.

    Attributes
    ----------
    years : float or Epoch
        The mission's length, or the date of its end.
    hold_altitude, body_after, area_after_m2, disposal_m_s, descent, isp_s, propellant_kg, thrust_n, phases
        As given.

    Examples
    --------
    >>> orbit, body = dm.MeanOrbit(350, 51.6, "2012-01-01"), dm.Cannonball(mass_kg=100, area_m2=1)
    >>> result = dm.lifetime(orbit, body, mission=dm.Mission(1, hold_altitude=True, isp_s=220))
    >>> round(result.delta_v_m_s, -1), round(result.propellant_kg), round(result.years_after_mission, 1)
    (120.0, 5, 0.2)
    """

    years: float | Epoch
    hold_altitude: bool
    body_after: Body | None
    area_after_m2: float | None
    disposal_m_s: float | None
    descent: bool
    isp_s: float | None
    propellant_kg: float | None
    thrust_n: float | None
    phases: tuple[Phase, ...]

    def __init__(
        self,
        years: Numeric | TimeLike,
        *,
        hold_altitude: bool = False,
        body_after: Body | None = None,
        area_after_m2: Numeric | None = None,
        disposal_m_s: Numeric | None = None,
        descent: bool = False,
        isp_s: Numeric | None = None,
        propellant_kg: Numeric | None = None,
        thrust_n: Numeric | None = None,
        phases: Iterable[Phase] = (),
    ) -> None:
        listed = tuple(phases) if isinstance(phases, Iterable) else (phases,)
        for phase in (phase for phase in listed if not isinstance(phase, Phase)):
            raise InputError(f"phases must be a list of Phase, but it holds {phase!r:.80}")
        if not isinstance(body_after, Body | None):
            raise InputError(f"body_after must be a body such as Cannonball(mass_kg, area_m2), not {body_after!r:.80}")
        if body_after is not None and area_after_m2 is not None:
            raise InputError(
                "body_after (--spacecraft-after) has its own areas, so area_after_m2 (--area-after) conflicts"
            )
        vars(self).update(
            years=_moment(years, "the mission's years"),
            hold_altitude=_switch(hold_altitude, "hold_altitude"),
            body_after=body_after,
            area_after_m2=None if area_after_m2 is None else as_positive(area_after_m2, "m2", "area_after_m2"),
            disposal_m_s=None
            if disposal_m_s is None
            else as_number(disposal_m_s, "m/s", "disposal_m_s", 0.0, LARGEST_DISPOSAL),
            descent=_switch(descent, "descent"),
            isp_s=None if isp_s is None else as_number(isp_s, "s", "isp_s", 1.0, 1e5),
            propellant_kg=None if propellant_kg is None else as_number(propellant_kg, "kg", "propellant_kg", 0.0),
            thrust_n=None if thrust_n is None else as_positive(thrust_n, "N", "thrust_n"),
            phases=listed,
        )
        if self.propellant_kg is not None and self.isp_s is None:
            raise InputError("propellant_kg (--propellant) needs isp_s (--isp), which sets how fast it is used")
        if self.propellant_kg == 0:
            raise RangeError("propellant_kg = 0: the tank is empty, so the engine cannot fire")
        if self.descent and self.thrust_n is None:
            raise InputError("a descent (--descent) needs the thruster's force, thrust_n (--thrust)")

    def replace(self, **changes: Any) -> Mission:
        """A copy with some values changed.

        Parameters
        ----------
        **changes
            Any of the arguments of `Mission`.

        Returns
        -------
        Mission
            The copy, checked as a new one is.
        """
        return Mission(**(vars(self) | changes))

    def __repr__(self) -> str:
        years = self.years.iso(0) if isinstance(self.years, Epoch) else self.years
        given = [f"{name}={value!r}" for name, value in vars(self).items() if value and name != "years"]
        return f"Mission({', '.join([repr(years), *given])})"


class Stage(NamedTuple):
    """A stretch in which nothing changes, in seconds from the run's start."""

    start: float
    end: float
    body: Body
    holds: bool
    name: str


@dataclass(frozen=True, eq=False)
class Plan:
    """A mission laid out on the time of one run."""

    mission: Mission
    seconds: float
    """From the run's start to the mission's end."""
    stages: tuple[Stage, ...]
    has_mass: bool
    """False where the body only stands for a ballistic coefficient."""
    notes: tuple[Diagnostic, ...]

    @classmethod
    def of(cls, mission: Mission, origin: Epoch, drag: Drag, has_mass: bool) -> Plan:
        body = drag.body
        sizes = (mission.isp_s, mission.thrust_n, mission.area_after_m2, *(phase.area_m2 for phase in mission.phases))
        if not has_mass and any(size is not None for size in sizes):
            raise InputError("an engine or a new area needs the spacecraft's mass: give its mass and area")
        end = _seconds(mission.years, origin)
        disposes = mission.descent or bool(mission.disposal_m_s)
        if end < 0 and (disposes or mission.hold_altitude):
            raise RangeError(
                f"the mission ends on {_named(mission.years)}, before the run starts on {_named(origin)}, so its "
                f"{'disposal' if disposes else 'station-keeping'} is outside the run"
            )
        if mission.propellant_kg is not None and mission.propellant_kg >= body.mass_kg:
            raise RangeError(
                f"propellant_kg = {mission.propellant_kg:g} is not less than the spacecraft's mass, "
                f"{body.mass_kg:g} kg, which must include it"
            )
        phases = list(mission.phases)
        if mission.body_after is not None or mission.area_after_m2 is not None:
            after = {"body": mission.body_after, "area_m2": mission.area_after_m2}
            phases.append(Phase(mission.years, name="after the mission", **after))  # type: ignore[arg-type]
        spans = _in_order(phases, origin, end)
        stages = _stages(spans, Stage(0.0, end, body, mission.hold_altitude, ""))
        stage_drags = [Drag(drag.atmosphere, stage.body) for stage in stages]
        stages = tuple(stage._replace(body=force.body) for stage, force in zip(stages, stage_drags, strict=True))
        notes = [note for force in stage_drags for note in force.describe_assumed_cd()]
        for span in (span for span in spans if span.end <= 0):
            message = f"{span.phase!r} is over before the run starts"
            notes.append(Diagnostic("phase_before_start", message, name=span.phase.name, end_seconds=span.end))
        for mass in dict.fromkeys(stage.body.mass_kg for stage in stages if stage.body.mass_kg != body.mass_kg):
            message = f"a later phase's spacecraft has {mass:g} kg, where the run starts with {body.mass_kg:g}"
            notes += [Diagnostic("phase_mass_differs", message, mass_kg=mass, initial_mass_kg=body.mass_kg)] * has_mass
        holds = any(stage.holds for stage in stages)
        if mission.isp_s is not None and not (holds or disposes):
            message = "isp_s and any tank are unused, since the mission neither holds its height nor burns"
            notes.append(Diagnostic("isp_ignored", message, isp_s=mission.isp_s))
        if mission.thrust_n is not None and not (holds or mission.descent):
            message = "thrust_n is unused, since the mission neither holds its height nor ends in a descent"
            notes.append(Diagnostic("thrust_unused", message, thrust_n=mission.thrust_n))
        return cls(mission, end, stages, has_mass, tuple(notes))

    @property
    def exhaust_speed(self) -> float:
        """m/s. An engine with no specific impulse uses no mass."""
        return math.inf if self.mission.isp_s is None else STANDARD_GRAVITY * self.mission.isp_s


class _Span(NamedTuple):
    start: float
    end: float
    phase: Phase


def _in_order(phases: list[Phase], origin: Epoch, mission_end: float) -> list[_Span]:
    spans = [
        _Span(_seconds(p.start, origin), math.inf if p.end is None else _seconds(p.end, origin), p) for p in phases
    ]
    spans.sort(key=lambda span: span.start)
    for start, end, phase in spans:
        if end <= start:
            raise RangeError(f"{phase!r} does not end after it starts")
        if phase.hold_altitude and (start >= mission_end or mission_end < end < math.inf):
            raise RangeError(f"{phase!r} holds the height after the mission's end, on {_named(origin + mission_end)}")
    for earlier, later in pairwise(spans):
        if later.start == earlier.start or later.start < earlier.end < math.inf:
            raise InputError(f"the phases overlap: {later.phase!r} starts within {earlier.phase!r}")
    return spans


def _stages(spans: list[_Span], mission: Stage) -> tuple[Stage, ...]:
    """`mission` is what holds where no phase says otherwise."""
    times = {0.0, mission.end, math.inf, *(time for span in spans for time in span[:2])}
    stages = []
    for start, end in pairwise(sorted(time for time in times if time >= 0)):
        body, holds, name = mission.body, mission.holds, ""
        during = start < mission.end
        for since, _, phase in (span for span in spans if span.start <= start < span.end):
            body = (phase.body or body) if phase.area_m2 is None else resize_body(body, phase.area_m2)
            holds = holds if phase.hold_altitude is None else phase.hold_altitude
            name = phase.name if during or since >= mission.end else ""
        stages.append(Stage(start, end, body, holds and during, name or ("mission" if during else "after the mission")))
    return tuple(stages)


def _moment(value: Numeric | TimeLike, name: str) -> float | Epoch:
    """A date, or a number of years."""
    if is_instant(value):
        return Epoch.single(value, name)
    is_duration = hasattr(value, "total_seconds") or getattr(getattr(value, "dtype", None), "kind", "") == "m"
    return as_number(as_seconds(value, name) / YEAR if is_duration else value, "yr", name, 0.0, LONGEST_RUN / YEAR)


def _seconds(moment: float | Epoch, origin: Epoch) -> float:
    return float(moment - origin) if isinstance(moment, Epoch) else moment * YEAR


def _named(moment: float | Epoch) -> str:
    return str(moment.iso(0)).removesuffix("T00:00:00") if isinstance(moment, Epoch) else f"year {moment:g}"


def _switch(value: object, name: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r:.80}; the height that is held is the orbit's own")
    return bool(value)
