"""The settings of a lifetime study, and what they make of one object's orbit."""

import copy
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from inspect import signature
from numbers import Real
from typing import Any

import numpy as np

from dragmodel.atmosphere.catalogue import get_default_atmosphere
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.msis.models import NRLMSISE00
from dragmodel.decay import future, screening
from dragmodel.decay.budget import Budget
from dragmodel.decay.calibration import (
    AUTO,
    HALF_LIFE,
    OFF,
    Calibration,
    calibrate_history,
    cd_from_bstar,
    select_start_set,
)
from dragmodel.decay.dynamics import Dynamics
from dragmodel.decay.flight import Track
from dragmodel.decay.measured_drag import build_retained_bias, compute_drag_ratio, is_cd_uncorrected
from dragmodel.decay.mission import Mission, Plan
from dragmodel.decay.opening import ASSUMED, BSTAR, CALIBRATED, AnyDrag, AnyOrbit, History, Opening, opened
from dragmodel.decay.operations import fly
from dragmodel.decay.orbit import MeanOrbit, MeanStart
from dragmodel.decay.resized_body import resize_body
from dragmodel.drag.force import Drag
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, DragModelError, InputError, RangeError
from dragmodel.formats.element_set import STALE_DAYS, BadElementSet, ElementSet
from dragmodel.formats.orbits import of_one_object
from dragmodel.inputs.resolve import resolve_input
from dragmodel.inputs.spacecraft import FITTED
from dragmodel.propagation.bstar import (
    BSTAR_DAYS,
    DEFAULT_AREA_TO_MASS,
    DRAG_FREE_PERIGEE_KM,
    TYPICAL_COEFFICIENTS,
    describe_assumed_area,
    describe_bstar_body,
)
from dragmodel.propagation.propagator import LONGEST_RUN
from dragmodel.spacecraft.body import Body, has_default_cd
from dragmodel.spacecraft.cannonball import Cannonball
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import DAY, YEAR, Floats, Numeric, as_choice, as_number, as_positive
from dragmodel.weather import SpaceWeather

HORIZON_YEARS = 100.0
BALLISTIC_SPREAD = 0.2
"""The standard deviation of the logarithm of a ballistic coefficient that was not fitted, unless one is given."""
_LASTING_KM = 1000.0
"""Above this perigee any ordinary body stays up for centuries, so a BSTAR that shows no decay is no obstacle."""
_LEAST_COEFFICIENT = 1e-4
_MAX_CD_RATIO = 3.0
"""A calibrated Cd farther than this from the body's own is not explained by the surface or by the density model."""
_TYPICAL_BODY = Cannonball(mass_kg=1.0, area_m2=DEFAULT_AREA_TO_MASS)


@dataclass(frozen=True, eq=False)
class Case:
    """One object, ready to run."""

    name: str
    start: MeanStart
    dynamics: Dynamics
    coefficient_source: str
    notes: tuple[Diagnostic, ...]
    calibration: Calibration | None = None
    relative_error: float | None = None
    """Of a drag coefficient that was fitted."""
    calibrated_days: float = 0.0
    """The days of that fit, whose mean density error it has taken up."""
    typed: MeanOrbit | None = None
    """The orbit, if it was given as mean elements."""
    covariance: Floats | None = None
    covariance_is_stated: bool = False
    plan: Plan | None = None

    @property
    def has_measured_cd(self) -> bool:
        """Whether the body's Cd, or its area, was estimated in the atmosphere of `dynamics`."""
        drag = self.dynamics.drag
        if drag.body.cd_atmosphere is None:
            return self.coefficient_source == FITTED
        return drag.body.cd_atmosphere == drag.atmosphere.name

    @property
    def sources(self) -> list[tuple[str, str]]:
        """The files behind the spacecraft, the forces and the air."""
        drag, stages = self.dynamics.drag, () if self.plan is None else self.plan.stages
        readers = (
            drag.body,
            *(stage.body for stage in stages),
            self.dynamics.gravity,
            *self.dynamics.others,
            drag.atmosphere,
        )
        return [source for reader in readers for source in getattr(reader, "sources", ())]


class Study:
    """The arguments are those of `lifetime`."""

    def __init__(
        self,
        drag: AnyDrag = None,
        atmosphere: Atmosphere | None = None,
        scenario: FilePath | None = None,
        as_of: TimeLike = None,
        indices: str | None = None,
        calibrate_days: Numeric | str | None = None,
        horizon_years: Numeric = HORIZON_YEARS,
        reentry_alt_km: Numeric | None = None,
        mission: Mission | None = None,
    ) -> None:
        if not isinstance(mission, Mission | None):
            raise InputError(f"mission must be a Mission, such as Mission(years=3), not {mission!r:.80}")
        self.has_body, self.scenario, self.mission = drag is not None, scenario, mission
        self.as_of = None if as_of is None else Epoch.single(as_of, "as_of")
        self.calibrate_days = _window(calibrate_days)
        self.requires_calibration = self.calibrate_days not in (None, OFF)
        """Whether a calibration that fails is an error. Otherwise the body or BSTAR is used."""
        self.calibrations: dict[bool, Calibration] | None = None
        """If not None, a cache by whether the density is corrected. It is for the trials of one object in a search."""
        self.horizon_years = as_positive(horizon_years, "yr", "horizon_years", LONGEST_RUN / YEAR)
        if indices is None:
            indices = "observed" if scenario is None or as_of is None else "forecast"
        self._cut = self.as_of if as_choice(indices, ("observed", "forecast"), "indices") == "forecast" else None
        if indices.lower() == "forecast" and as_of is None:
            raise InputError("forecast indices need as_of (--as-of), the time from which to forecast them")

        self._reentry_alt_km = reentry_alt_km
        self._is_cd_uncorrected = False
        self._set_dynamics(_dynamics_of(drag, atmosphere))

    def _set_dynamics(self, given: Dynamics) -> None:
        self._atmosphere = given.drag.atmosphere
        self.dynamics = given.with_atmosphere(future.with_future(self._atmosphere, self.scenario, self._cut, None))
        self.notes = [
            *future.replaced_future(self._atmosphere.weather, self.scenario, self._cut),
            *_own_notes(given.drag),
        ]
        force = given.total
        floor_km = force.reentry_alt_km if self._reentry_alt_km is None else self._reentry_alt_km
        self.floor = as_number(floor_km, "km", "reentry_alt_km", force.lowest_height / 1e3, DRAG_FREE_PERIGEE_KM) * 1e3

    @classmethod
    def of(cls, drag: AnyDrag, options: dict[str, Any], others: Collection[str] = ()) -> Study:
        """From keywords, among which the caller takes `others` for itself."""
        known = (*list(signature(cls).parameters)[1:], *others)
        for name in options.keys() - known:
            raise InputError(f"{name} is not among the options here: {', '.join(known)}")
        return cls(drag, **{name: value for name, value in options.items() if name not in others})

    @classmethod
    def from_orbit(
        cls, orbit: AnyOrbit, drag: AnyDrag, options: dict[str, Any], others: Collection[str] = ()
    ) -> tuple[Study, Opening]:
        """Resolve `orbit`, and return it with its study. The other arguments are those of `of`."""
        if isinstance(orbit, Real):
            raise InputError(f"orbit = {orbit!r} is a number: for a height, give MeanOrbit(alt_km, inclination_deg)")
        if isinstance(orbit, list | tuple) and not orbit:
            raise InputError("the list of element sets is empty")
        source = orbit if isinstance(orbit, MeanOrbit) else resolve_input(orbit)
        opening = opened(source, drag, options.get("atmosphere"), options.get("as_of"))
        study = cls.of(opening.drag, options | {"atmosphere": opening.atmosphere}, others)
        study._is_cd_uncorrected = is_cd_uncorrected(source)
        return study, opening

    @property
    def horizon(self) -> float:
        """Seconds."""
        return self.horizon_years * YEAR

    @property
    def calibrates(self) -> bool:
        """Whether a history is calibrated. By default it is, unless the user gave a Cd."""
        if self.calibrate_days is not None:
            return self.calibrate_days != OFF
        body = self.dynamics.drag.body
        return has_default_cd(body)

    def with_nrlmsise00(self, case: Case) -> Study:
        """Return the same study under plain NRLMSISE-00. `case` is this study's.

        An assumed Cd is assumed again, and a calibration is repeated. A Cd that was fitted in this study's atmosphere
        is converted so that it gives the same drag over the days of its fit, as a new fit would.
        """
        study = copy.copy(self)
        study.calibrations = None
        study._set_dynamics(self.dynamics.with_atmosphere(_build_nrlmsise00(self._atmosphere.weather)))
        if self.has_body and case.has_measured_cd and case.calibration is None:
            atmosphere = study.dynamics.drag.atmosphere
            ratio = compute_drag_ratio(case.dynamics, atmosphere, case.start, case.calibrated_days)
            study.dynamics = study.dynamics.with_cd(case.dynamics.drag.body.cd * ratio)
        return study

    def case(self, opening: Opening) -> Case:
        orbit = opening.orbit
        case = (
            self._case_of_state(orbit, opening)
            if isinstance(orbit, State | MeanOrbit)
            else self._case_of_sets(orbit, opening)
        )
        if notes := case.dynamics.drag.describe_assumed_cd():
            case = replace(case, coefficient_source=ASSUMED, notes=(*case.notes, *notes))
        if self.mission is None:
            return case
        plan = Plan.of(self.mission, case.start.epoch, case.dynamics.drag, self.has_body and opening.has_mass)
        if plan.seconds >= self.horizon:
            raise RangeError(
                f"the mission lasts {plan.seconds / YEAR:.4g} years, but horizon_years (--horizon-years) stops the run "
                f"after {self.horizon_years:g}"
            )
        return replace(case, plan=plan, notes=case.notes + plan.notes)

    def run(self, case: Case) -> tuple[Track, Budget | None]:
        return fly(case.start, case.dynamics, case.plan, self.horizon, self.floor)

    def kind_of_indices(self, case: Case, end: Epoch) -> str:
        """Whether those after the start and `as_of` were observed or forecast."""
        first = case.start.epoch if self.as_of is None or self.as_of - case.start.epoch < 0 else self.as_of
        return future.kind_of_indices(case.dynamics.drag.atmosphere.weather, first, end)

    def _case_of_state(self, orbit: State | MeanOrbit, opening: Opening) -> Case:
        if self.requires_calibration:
            raise InputError("a calibration needs a history of element sets (TLE or OMM), not a single orbit or state")
        if not self.has_body:
            raise InputError("the lifetime of this orbit needs a spacecraft: give its mass and area (--mass, --area)")
        case = Case(
            opening.name,
            MeanStart.of(orbit, self.dynamics.j2_r2),
            self._reaching(orbit.epoch).with_forces(*opening.manoeuvres),
            opening.coefficient_source,
            opening.notes,
            relative_error=opening.relative_error,
            calibrated_days=opening.fitted_days,
            typed=orbit if isinstance(orbit, MeanOrbit) else None,
            covariance=opening.covariance,
            covariance_is_stated=opening.covariance_is_stated,
        )
        return case if self._is_cd_uncorrected else _retain_measured_drag(case)

    def _case_of_sets(self, given: History, opening: Opening) -> Case:
        history, notes = self._history(given)
        opening = replace(opening, notes=(*opening.notes, *notes))
        dynamics = self._reaching(history[-1].epoch)
        if self.calibrate_days is None and (len(history) == 1 or history[-1].perigee_km > DRAG_FREE_PERIGEE_KM):
            return self._build_uncalibrated_case(history, opening, dynamics)
        if not self.calibrates:
            if self.calibrate_days is None:
                cd = dynamics.drag.body.cd
                message = (
                    f"cd={cd:.4g} is given, so the history is not calibrated: calibrate_days='auto' fits it instead"
                )
                opening = replace(
                    opening, notes=(*opening.notes, Diagnostic("given_cd_not_calibrated", message, cd=cd))
                )
            return self._build_uncalibrated_case(history, opening, dynamics)
        try:
            return self._build_calibrated_case(history, opening, dynamics)
        except DragModelError as error:
            if self.requires_calibration:
                raise
            reason = str(error)
        note = Diagnostic("calibration_failed", f"not calibrated: {reason}", reason=reason)
        try:
            return self._build_uncalibrated_case(history, replace(opening, notes=(*opening.notes, note)), dynamics)
        except InputError as error:
            raise type(error)("; ".join(dict.fromkeys([reason, str(error)]))) from None

    def _build_calibrated_case(self, history: list[ElementSet], opening: Opening, dynamics: Dynamics) -> Case:
        calibration = self._calibrate(history, dynamics)
        if self.calibrate_days is None:
            _check_reliability(calibration, dynamics, self.has_body)
        notes = [*calibration.notes, *_doubts_of_fit(dynamics.drag.body, calibration, self.has_body)]
        case = self._build_case(calibration.latest, dynamics, calibration.cd, CALIBRATED, (*opening.notes, *notes))
        case = replace(
            case,
            calibration=replace(calibration, cd=case.dynamics.drag.body.cd),
            relative_error=calibration.relative_error,
            calibrated_days=calibration.effective_days,
        )
        atmosphere = dynamics.drag.atmosphere
        if atmosphere.correction is None:
            return case
        try:
            plain = self._calibrate(history, dynamics.with_atmosphere(atmosphere.with_correction(None)))
        except RangeError:
            return _retain_measured_drag(case)
        return _retain_measured_drag(case, plain.cd / calibration.cd)

    def _calibrate(self, history: list[ElementSet], dynamics: Dynamics) -> Calibration:
        cache = {} if self.calibrations is None else self.calibrations
        is_corrected = dynamics.drag.atmosphere.correction is not None
        if is_corrected not in cache:
            cache[is_corrected] = calibrate_history(history, self.calibrate_days or AUTO, dynamics, self.floor)
        return cache[is_corrected]

    def _build_uncalibrated_case(self, history: list[ElementSet], opening: Opening, dynamics: Dynamics) -> Case:
        recent = history[-2 * screening.NEIGHBOURS :]
        last_sound = recent[int(np.flatnonzero(np.r_[True, screening.sound_sets(recent)[1:]])[-1])]
        latest, start_notes = select_start_set(history, last_sound)
        notes = (*opening.notes, *start_notes)
        if self.has_body:
            return _retain_measured_drag(self._build_case(latest, dynamics, None, opening.coefficient_source, notes))
        cd, note = _from_one_set(last_sound, dynamics)  # the BSTAR of a later set may have absorbed a manoeuvre
        case = self._build_case(latest, dynamics, cd, ASSUMED if cd is None else BSTAR, (*notes, note))
        return case if cd is None else _retain_measured_drag(replace(case, calibrated_days=BSTAR_DAYS))

    def _build_case(
        self, latest: ElementSet, dynamics: Dynamics, cd: float | None, source: str, notes: tuple[Diagnostic, ...]
    ) -> Case:
        """Return the case that starts from `latest`, with `cd` if one was estimated."""
        if self.as_of is not None and (age := float(self.as_of - latest.epoch) / DAY) > STALE_DAYS:
            message = f"the run starts from an element set {age:.0f} days before as_of"
            notes = (*notes, Diagnostic("stale_element_set", message, age_days=age))
        if cd is not None:
            dynamics = dynamics.with_cd(cd) if self.has_body else _with_area(dynamics, cd)
        return Case(latest.label, MeanStart.of(latest, dynamics.j2_r2), dynamics, source, notes)

    def _history(self, given: History) -> tuple[list[ElementSet], list[Diagnostic]]:
        """The readable sets up to `as_of`, in order of time."""
        faults = [entry.reason for entry in given if isinstance(entry, BadElementSet)]
        if len(faults) == len(given):
            raise InputError(faults[0] if faults else "the list of element sets is empty")
        sets = of_one_object([entry for entry in given if isinstance(entry, ElementSet)])
        sets.sort(key=lambda elements: int(elements.epoch.tai_ns))
        known = [elements for elements in sets if self.as_of is None or elements.epoch.tai_ns <= self.as_of.tai_ns]
        if self.as_of is not None and not known:
            first = f"the first element set of {sets[0].label}, {sets[0].epoch.iso(0)}"
            raise RangeError(f"as_of = {self.as_of.iso(0)} is before {first}")
        if not faults:
            return known, []
        message = f"{len(faults)} unreadable element set(s) are left out, the first: {faults[0]}"
        return known, [Diagnostic("unreadable_element_sets", message, count=len(faults), first_reason=faults[0])]

    def _reaching(self, start: Epoch) -> Dynamics:
        """The dynamics, with weather from `start` to the horizon."""
        try:
            atmosphere, end = self.dynamics.drag.atmosphere, start + self.horizon
        except RangeError as error:
            raise RangeError(f"horizon_years = {self.horizon_years:g} (--horizon-years) is too far: {error}") from None
        if not future.covers(atmosphere.weather, end):
            atmosphere = future.with_future(self._atmosphere, self.scenario, self._cut, end)
        atmosphere.assumptions_at(start.utc)  # refuses a start before the record
        return self.dynamics.with_atmosphere(atmosphere)


@lru_cache(maxsize=1)
def _build_nrlmsise00(weather: SpaceWeather | None) -> Atmosphere:
    """Cached, because `future` prepares the indices once for each model object."""
    return NRLMSISE00(weather)


def _window(days: Numeric | str | None) -> float | str | None:
    if isinstance(days, str) and days.strip()[:1].isalpha():
        return as_choice(days.strip(), [AUTO, HALF_LIFE, OFF], "calibrate_days, if not a number,")
    return None if days is None else as_positive(days, "d", "calibrate_days", 1e4)


def _dynamics_of(drag: AnyDrag, atmosphere: Atmosphere | None) -> Dynamics:
    if drag is None or isinstance(drag, Body):
        model = (
            get_default_atmosphere(None if drag is None else drag.cd_atmosphere) if atmosphere is None else atmosphere
        )
        return Dynamics.around(Drag(model, _TYPICAL_BODY if drag is None else drag))
    if not isinstance(drag, Drag | Iterable) or isinstance(drag, str):
        raise InputError(f"drag must be a body such as Cannonball(...), a Drag or a list of forces, not {drag!r:.80}")
    if atmosphere is not None:
        raise InputError("a Drag holds its own atmosphere: give atmosphere= only with a body")
    return Dynamics.around(drag) if isinstance(drag, Drag) else Dynamics.of(drag)


def _own_notes(drag: Drag) -> list[Diagnostic]:
    """What a fit says of its drag. A study flies a plain `Drag`, which is the same thing outside the fitted arc."""
    return list(getattr(drag, "notes_outside", ()))


def _from_one_set(elements: ElementSet, dynamics: Dynamics) -> tuple[float | None, Diagnostic]:
    """Return the typical body's `cd` from BSTAR, or None if the orbit is too high to show it, and a diagnostic."""
    if elements.perigee_km > (DRAG_FREE_PERIGEE_KM if elements.bstar > 0 else _LASTING_KM):
        return None, describe_assumed_area("the orbit is too high to show its drag")
    cd = cd_from_bstar(elements, dynamics)
    return cd, describe_bstar_body(elements, cd * DEFAULT_AREA_TO_MASS)


def _check_reliability(calibration: Calibration, dynamics: Dynamics, has_body: bool) -> None:
    """Raise `RangeError` if a calibration that was not requested is less reliable than the user's body or BSTAR."""
    latest = calibration.latest
    days = float(calibration.epoch[-1] - calibration.epoch[0]) / DAY
    if days < BSTAR_DAYS and (has_body or latest.bstar > 0):
        raise RangeError(f"the element sets span {days:.1f} days, less than the minimum of {BSTAR_DAYS:g}")
    if has_body and (error := calibration.relative_error) > BALLISTIC_SPREAD:
        raise RangeError(f"the element sets determine Cd to {error:.0%}, and the body to {BALLISTIC_SPREAD:.0%}")
    body = dynamics.drag.body
    coefficient = calibration.cd * body.area_m2 / body.mass_kg
    if coefficient >= TYPICAL_COEFFICIENTS[0] or not (
        has_body or (latest.bstar > 0 and latest.perigee_km < _LASTING_KM)
    ):
        return
    if calibration.cd * _MAX_CD_RATIO < (body.cd if has_body else cd_from_bstar(latest, dynamics)):
        raise RangeError(
            f"the element sets give Cd A/m = {coefficient:.2g} m2/kg, so little that the orbit is probably maintained"
        )


def _doubts_of_fit(body: Body, calibration: Calibration, has_body: bool) -> list[Diagnostic]:
    """Steady thrust can leave a slow decay, which fits as well as drag on an impossibly dense body."""
    cd = calibration.cd
    coefficient = cd * body.area_m2 / body.mass_kg
    fitted = f"the fit to {calibration.latest.label} gives Cd A/m = {coefficient:.2g} m2/kg"
    if coefficient < _LEAST_COEFFICIENT:
        raise RangeError(
            f"{fitted}, but no free body has less than {_LEAST_COEFFICIENT:g}: the orbit is maintained. "
            "Give its mass and area"
        )
    if coefficient < TYPICAL_COEFFICIENTS[0]:
        message = f"{fitted}, so little that it may be under thrust"
        return [Diagnostic("low_ballistic_coefficient", message, cd_area_to_mass=coefficient)]
    if has_body and not body.cd / _MAX_CD_RATIO < cd < body.cd * _MAX_CD_RATIO:
        message = (
            f"the calibration changes cd from {body.cd:.3g} to {cd:.3g}, so the mass or the area is wrong, or the "
            "object is under thrust: calibrate_days='off' uses the body as it is"
        )
        return [Diagnostic("implausible_calibrated_cd", message, cd=cd, body_cd=body.cd)]
    return []


def _with_area(dynamics: Dynamics, cd: float) -> Dynamics:
    """With no body given, a fitted coefficient stands for area, which sunlight pushes on too."""
    body = dynamics.drag.body
    return dynamics.with_body(resize_body(body, body.area_m2 * cd / body.cd)).with_cd(body.cd)


def _retain_measured_drag(case: Case, factor: float | None = None) -> Case:
    """Keep the drag that was measured, if Cd was estimated under a density correction, after that has faded.

    `factor` is the correction's mean effect on the drag over the days of the estimate, if it is known.
    """
    atmosphere = case.dynamics.drag.atmosphere
    if atmosphere.correction is None or not case.has_measured_cd:
        return case
    if factor is None:
        factor = compute_drag_ratio(case.dynamics, atmosphere.with_correction(None), case.start, case.calibrated_days)
    if math.isclose(factor, 1.0, rel_tol=1e-6):
        return case
    message = (
        f"Cd was estimated while the correction multiplied the drag by {factor:.3g}, so that factor is kept where the "
        "correction fades"
    )
    return replace(
        case,
        dynamics=case.dynamics.with_retained_bias(build_retained_bias(atmosphere.correction, case.start.epoch, factor)),
        notes=(*case.notes, Diagnostic("correction_factor_retained", message, factor=factor)),
    )
