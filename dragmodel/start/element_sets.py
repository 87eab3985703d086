"""The start that one element set or a history of them gives."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dragmodel.atmosphere import Atmosphere
from dragmodel.drag import Drag
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, DragModelError, InputError, RangeError, collect_diagnostics
from dragmodel.estimation import Fit, fit
from dragmodel.estimation.screening.element_sets import CONTEXT, screen_latest_sets
from dragmodel.forces import Gravity, SunMoon
from dragmodel.forces.total import Total
from dragmodel.formats.element_set import STALE_DAYS, ElementSet
from dragmodel.propagation import propagate
from dragmodel.propagation.bstar import DRAG_FREE_PERIGEE_KM, derive_body
from dragmodel.propagation.kernel_calls import alone
from dragmodel.propagation.sgp4_matching import match_sgp4_orbit, select_matching_forces
from dragmodel.spacecraft import Body, Cannonball
from dragmodel.spacecraft.body import has_default_cd
from dragmodel.start.quality import drift_of_covariance
from dragmodel.start.result import Start
from dragmodel.units import DAY

_CALIBRATION_DAYS, _MAX_CALIBRATION_DAYS = 5.0, 15.0
"""The window of a calibration, and its limit where a sparse history needs a longer one for `_PREFERRED_SETS`."""
_MIN_SETS, _PREFERRED_SETS = 3, 4
_MIN_CALIBRATION_DAYS = 1.0
_MAX_FIT_DISTANCE_M = 20e3
"""A fit that ends further from the last set has failed to follow it, as in the last hours before re-entry."""


def resolve_element_sets(
    element_sets: Sequence[ElementSet],
    time: Epoch | None,
    body: Body | None,
    atmosphere: Atmosphere,
    gravity: Gravity | None,
) -> Start:
    """Return the start at `time`, by default the last epoch, for a run under `atmosphere` and `gravity`.

    Only the sets up to `time` are used, or the first if all are later. The function issues no warning and shares no
    state, so it can run on a worker.
    """
    ordered = sorted(element_sets, key=lambda elements: int(elements.epoch.tai_ns))
    known = [elements for elements in ordered if time is None or elements.epoch <= time] or ordered[:1]
    gravity = Gravity() if gravity is None else gravity
    time = known[-1].epoch if time is None else time
    with collect_diagnostics() as diagnostics:
        start = _resolve_history(known, body, atmosphere, select_matching_forces([gravity, SunMoon()]))
        if abs(time - start.state.epoch) > 0:
            latest = min(known, key=lambda elements: abs(elements.epoch - start.state.epoch))
            start = _advance_start(start, latest, time, gravity, atmosphere)
    return replace(
        start,
        drift_m_day=None if start.covariance is None else drift_of_covariance(start.state, start.covariance),
        name=known[-1].name,
        object_id=known[-1].object_id,
        norad_id=known[-1].norad_id,
        notes=tuple(dict.fromkeys([*start.notes, *diagnostics])),
    )


def _resolve_history(history: list[ElementSet], body: Body | None, atmosphere: Atmosphere, forces: Total) -> Start:
    """Return the start at the epoch of the last valid set: calibrated if possible, and otherwise from that set."""
    if len(history) == 1:
        return _resolve_single_set(history[0], body, atmosphere, forces)
    valid_count, has_changed = screen_latest_sets(history[-CONTEXT:])
    skipped = history[-CONTEXT:][valid_count:]
    history = history[: len(history) - len(skipped)]
    latest = history[-1]
    start = _resolve_single_set(latest, body, atmosphere, forces)
    try:
        result = _fit_recent_sets(history[:-1] if has_changed else history, body, atmosphere, forces)
    except DragModelError as error:
        message = f"the run starts from the element set of {latest.epoch.iso(0)} alone, with no calibration: {error}"
        diagnostic = Diagnostic("calibration_failed", message, epoch_utc=latest.epoch.iso(), reason=str(error))
        start = replace(start, notes=(diagnostic, *start.notes))
    else:
        start = _apply_fit(start, result, body, use_state=not has_changed)
    return replace(start, notes=(*_describe_screening(latest, len(skipped), has_changed), *start.notes))


def _resolve_single_set(elements: ElementSet, body: Body | None, atmosphere: Atmosphere, forces: Total) -> Start:
    state, diagnostics = alone(match_sgp4_orbit(elements, forces))
    if body is not None:
        return Start(state, body=body, body_source="given", notes=diagnostics)
    body, diagnostic = derive_body(elements, atmosphere)
    return Start(state, body=body, body_source="bstar", notes=(*diagnostics, diagnostic))


def _fit_recent_sets(history: list[ElementSet], body: Body | None, atmosphere: Atmosphere, forces: Total) -> Fit:
    """Fit the orbit and Cd to the last days of `history`. Raise a `DragModelError` if that gives no calibration."""
    latest = history[-1]
    if latest.perigee_km > DRAG_FREE_PERIGEE_KM:
        raise RangeError(f"a perigee of {latest.perigee_km:.0f} km is too high to show drag")
    recent = [elements for elements in history if latest.epoch - elements.epoch <= _MAX_CALIBRATION_DAYS * DAY]
    ages = [float(latest.epoch - elements.epoch) / DAY for elements in recent]
    if len(recent) < _MIN_SETS or ages[0] < _MIN_CALIBRATION_DAYS:
        raise InputError(
            f"it needs {_MIN_SETS} sets that span {_MIN_CALIBRATION_DAYS:g} to {_MAX_CALIBRATION_DAYS:g} days, "
            f"but there are {len(recent)} in {ages[0]:.2g} days"
        )
    first = recent[-max(_PREFERRED_SETS, sum(age <= _CALIBRATION_DAYS for age in ages)) :][0]
    guess = Drag(atmosphere, body if body is not None and has_default_cd(body) else derive_body(latest, atmosphere)[0])
    with collect_diagnostics():  # those of a successful fit are in its assumptions
        result = fit(recent, guess, forces=forces.forces, start=first.epoch)
        if not result.converged:
            raise InputError(f"the fit did not converge: {result.failure}")
        if result.drag.body.cd == guess.body.cd:
            raise InputError("the sets show no decay above their noise")
    if (distance := math.dist(result.final.r, latest.state().r)) > _MAX_FIT_DISTANCE_M:
        raise InputError(f"the fit ends {distance / 1e3:,.0f} km from the last set")
    return result


def _apply_fit(start: Start, result: Fit, user_body: Body | None, use_state: bool) -> Start:
    """Replace the single-set `start`'s drag by the fit's, unless `user_body` has a Cd, and its state if `use_state`."""
    drag = result.drag
    cd_area_to_mass = drag.body.cd * drag.body.area_m2 / drag.body.mass_kg
    first, last = result.element_sets[0].epoch, result.element_sets[-1].epoch
    body = drag.body
    if user_body is None:  # the fitted factor belongs to the area, on which sunlight acts too
        cd = drag.atmosphere.default_cd
        body = Cannonball(1.0, cd_area_to_mass / cd).replace(cd=cd, cd_atmosphere=drag.atmosphere.name)
    is_cd_kept = user_body is not None and not has_default_cd(user_body)
    outcome = f"Cd A/m = {cd_area_to_mass:.3g} m2/kg" if user_body is None or is_cd_kept else f"cd={body.cd:.3g}"
    diagnostic = Diagnostic(
        "calibrated_history",
        f"a fit to the {len(result.element_sets)} element sets of {(last - first) / DAY:.1f} days up to {last.iso(0)} "
        f"gives {outcome} under {drag.atmosphere.name}{', but the run keeps the given cd' if is_cd_kept else ''}",
        set_count=len(result.element_sets),
        first_epoch_utc=first.iso(),
        last_epoch_utc=last.iso(),
        cd_area_to_mass=cd_area_to_mass,
        is_cd_kept=is_cd_kept,
    )
    start = replace(start, notes=(diagnostic, *result.assumptions))
    if not is_cd_kept:
        start = replace(start, body=body, body_source="fitted", cd_sigma=result.drag_sigma * body.cd)
    if use_state:
        start = replace(start, state=result.final, covariance=result.final_covariance, fit=result)
    return start


def _describe_screening(latest: ElementSet, skipped_count: int, has_changed: bool) -> list[Diagnostic]:
    epoch = latest.epoch.iso(0)
    diagnostics = []
    if skipped_count:
        message = f"skipped {skipped_count} element set(s) after {epoch}, which disagree with those before"
        diagnostics.append(Diagnostic("last_element_sets_skipped", message, epoch_utc=epoch, count=skipped_count))
    if has_changed:
        message = f"the element set of {epoch} shows a manoeuvre or a change in drag, so it alone gives the state"
        diagnostics.append(Diagnostic("orbit_changed", message, epoch_utc=epoch))
    return diagnostics


def _advance_start(start: Start, elements: ElementSet, time: Epoch, gravity: Gravity, atmosphere: Atmosphere) -> Start:
    """Propagate `start` to `time`, so that a run from `time` continues the run from the epoch of `elements`."""
    if abs(time - elements.epoch) > STALE_DAYS * DAY:  # `state` issues the diagnostic
        return replace(start, state=elements.state(time), covariance=None, fit=None)
    forces = [gravity, SunMoon(), Drag(atmosphere, start.require_body())]
    cd_sigma = None if start.covariance is None else start.cd_sigma
    arc = propagate(start.state, time, forces, covariance=start.covariance, cd_sigma=cd_sigma)
    if arc.reentered:
        raise RangeError(f"{elements.label} re-enters at {arc.final.epoch.iso(0)}, before time={time.iso(0)}")
    return replace(start, state=arc.final, covariance=None if arc.covariance is None else arc.covariance[-1])
