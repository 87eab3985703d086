"""The start that an ephemeris gives: its own state if that is good, and otherwise that of an orbit fitted to it."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dragmodel.atmosphere import Atmosphere
from dragmodel.atmosphere.catalogue import get_default_atmosphere
from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.frames import orbit_axes
from dragmodel.earth.state import GM, State
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, DragModelError, InputError, RangeError, collect_diagnostics
from dragmodel.estimation import Fit, fit
from dragmodel.formats.orbits import stated_state
from dragmodel.formats.screening import screened
from dragmodel.formats.screening.stage import OFF_ORBIT, left_out_note
from dragmodel.spacecraft import Body, Cannonball
from dragmodel.start.quality import GOOD_DRIFT_M, drift_of, drift_of_covariance, drift_of_noise
from dragmodel.start.result import Start
from dragmodel.units import Floats

_REVOLUTIONS = (1.25, 5.0, 20.0)
"""The arcs that are tried. A longer one beats down the noise, and a shorter one the errors of the forces."""
_ENOUGH_DRIFT_M = 20.0
_FEWEST_FIXES, _MOST_FIXES = 10, 3000
_USUAL_BODY = Cannonball(1.0, 0.01)
"""A first guess that lies within a factor of three of most satellites' area over mass."""
_CD_SPREAD = 0.7
"""The a priori sigma of Cd over its value, for the errors of the area and of the density."""
_MEASURED = 0.2
"""A Cd counts as measured if its sigma is below this part of it."""
_DISAGREEING = 1.5
_FAR_OFF = 3.0
_SHORTEST_REVOLUTIONS, _REVOLUTIONS_FOR_DRAG = 0.2, 0.75
_SIGMAS_APART = 5.0
_SYSTEMATIC = 1.5
"""The RMS of white residuals is 0.8 times their usual change."""
_NO_RECEIVER_M = 100.0
"""Larger residuals that are systematic, or ten times as large, are another force model's, and not noise."""
_COVARIANCE_REPLACED = Diagnostic("covariance_replaced", "the file's covariance gave way to the fit's")


def start_of_computed(ephemeris: Ephemeris, time: Epoch | None) -> Start:
    """From our own integration, which has no faults to screen and no noise to fit."""
    state = stated_state(ephemeris, time)
    covariance = _stated_covariance(ephemeris, state)
    return Start(state, covariance, None if covariance is None else drift_of_covariance(state, covariance))


def start_of_ephemeris(
    ephemeris: Ephemeris, time: Epoch | None, body: Body | None, atmosphere: Atmosphere | None
) -> Start:
    """At `time`, or at the last good state. It has a body only if none was given and the fixes measure the drag."""
    if not len(ephemeris):
        raise InputError("the ephemeris holds no states")
    screening = screened(ephemeris)
    whole, notes = screening.ephemeris, list(screening.notes)
    if screening.outliers.any() and not whole.breaks:
        notes.append(left_out_note(OFF_ORBIT, np.flatnonzero(screening.outliers), whole.epoch))
        whole = whole[~screening.outliers]
    when = whole.epoch[-1] if time is None else time
    arc = _segment(whole, when)
    try:
        state = whole.at(when)
    except RangeError as error:  # too sparse for a polynomial, which need not stop a fit
        if not (len(arc) and arc.epoch[0] <= when <= arc.epoch[-1]):
            raise
        start, failure = _fitted(arc, when, body, atmosphere)
        if start is None:
            raise RangeError(f"{error}; nor could an orbit be fitted: {failure}") from None
        return replace(start, notes=(*notes, *start.notes))

    covariance = _stated_covariance(whole, state)
    drift = drift_of_noise(arc, state) if len(arc) else None
    # A file's own velocity deserves more trust than one that we derive.
    if whole.v is None if drift is None else drift > (_ENOUGH_DRIFT_M if whole.v is None else GOOD_DRIFT_M):
        start, failure = _fitted(arc, when, body, atmosphere)
        if start and (drift is None or (start.drift_m_day or 0.0) < drift):
            unused = [_COVARIANCE_REPLACED] if covariance is not None else []
            return replace(start, notes=(*notes, *start.notes, *unused))
        if drift is None or drift > GOOD_DRIFT_M:
            kind = (
                "is the file's own state"
                if whole.v is not None
                else "has the velocity of a polynomial through positions"
            )
            size = "far" if drift is None else _length(drift)
            message = f"the start {kind}, and may be {size} off after a day; {failure or 'a fit would do no better'}"
            notes.append(Diagnostic("noisy_start", message, drift_m_day=drift))
    if covariance is not None:
        drift = max(drift or 0.0, drift_of_covariance(state, covariance) or 0.0)
    return Start(state, covariance, drift, notes=tuple(notes))


def _segment(whole: Ephemeris, when: Epoch) -> Ephemeris:
    """The states between the breaks on both sides of a time, one at each time."""
    times, breaks = whole.epoch.tai_ns, np.array([time.tai_ns for time in whole.breaks], dtype=np.int64)
    is_last = np.append(np.diff(times) > 0, True)
    # Of two states at a break, the first belongs to the segment before it.
    segments = np.searchsorted(np.sort(breaks), times - ~is_last, side="right")
    rows = np.flatnonzero(segments == np.count_nonzero(breaks <= when.tai_ns))
    return whole[rows[np.append(np.diff(times[rows]) > 0, True)[: len(rows)]]]


def _stated_covariance(whole: Ephemeris, state: State) -> Floats | None:
    """That of the nearest state, turned with the orbit's own axes."""
    if whole.covariance is None:
        return None
    offsets = np.abs(whole.epoch - state.epoch)
    row = len(offsets) - 1 - int(offsets[::-1].argmin())
    if not offsets[row]:
        return whole.covariance[row]
    turn = np.kron(np.eye(2), orbit_axes(state.r, state.v).T @ orbit_axes(whole[row].r, whole[row].v))
    return turn @ whole.covariance[row] @ turn.T


def _fitted(arc: Ephemeris, when: Epoch, body: Body | None, air: Atmosphere | None) -> tuple[Start | None, str]:
    """The best start that any of the arcs gives, or why there is none."""
    best: _Trial | None = None
    failure = "too few positions lie around it for a fit"
    drag = Drag(
        air or get_default_atmosphere(None if body is None else body.cd_atmosphere),
        body if body is not None and body.cd else _USUAL_BODY,
    )
    for fixes in _arcs(arc, when, _REVOLUTIONS):
        try:
            trial = _Trial.of(fixes, when, drag)
            if body is None and trial.measured_cd and trial.measured_cd > _FAR_OFF * drag.body.cd:
                drag = Drag(drag.atmosphere, trial.measured_body)  # so that the light, too, has the right area
                trial = _Trial.of(fixes, when, drag)
        except DragModelError as error:
            failure = f"the fit failed: {error}"
            continue
        if trial.is_systematic:
            trial = _cut_short(trial, arc, drag)
        if arc.v is not None and trial.rms_m > _NO_RECEIVER_M:
            failure = f"the states follow other forces than ours, by {_length(trial.rms_m)}"
            if trial.fit.sigma_inflation > _SYSTEMATIC or trial.rms_m > 10 * _NO_RECEIVER_M:
                break
        if best is None or trial.drift_m < best.drift_m:
            best = trial
        if trial.is_cut_short or (best.drift_m < _ENOUGH_DRIFT_M and (body or trial.measured_cd)):
            break
    if best is None:
        return None, failure
    return _described(best, len(arc), body), ""


def _cut_short(trial: _Trial, arc: Ephemeris, drag: Drag) -> _Trial:
    """A fit to the last minutes alone, if they are on another orbit: a burn there is too late for a fit to find."""
    for fixes in _arcs(arc, trial.state.epoch, [_SHORTEST_REVOLUTIONS]):
        with contextlib.suppress(DragModelError):
            short = _Trial.of(fixes, trial.state.epoch, drag)
            apart = drift_of(
                trial.state.semi_major_axis, abs(short.state.semi_major_axis - trial.state.semi_major_axis)
            )
            if len(fixes) < len(trial.fit.data) and apart > _SIGMAS_APART * math.hypot(short.drift_m, trial.drift_m):
                return replace(short, is_cut_short=True)
    return trial


def _arcs(arc: Ephemeris, when: Epoch, revolutions: Sequence[float]) -> Iterator[Ephemeris]:
    """Ever longer runs of the fixes nearest a time."""
    if len(arc) < 2:
        return
    seconds = arc.epoch - when
    nearest = np.argsort(np.abs(seconds), kind="stable")
    spans = np.maximum.accumulate(seconds[nearest]) - np.minimum.accumulate(seconds[nearest])
    bracket = np.clip([np.searchsorted(seconds, 0.0, "right") - 1, np.searchsorted(seconds, 0.0)], 0, len(arc) - 1)
    counts = np.searchsorted(spans, np.array(revolutions) * _period(arc), side="right")
    for count in np.unique(np.clip(counts, min(_FEWEST_FIXES, len(arc)), None)):
        rows = np.union1d(np.sort(nearest[:count])[:: math.ceil(count / _MOST_FIXES)], bracket)
        yield arc[rows]


def _period(arc: Ephemeris) -> float:
    return math.tau * math.sqrt(float(np.median(np.linalg.norm(arc.r, axis=1))) ** 3 / GM)


@dataclass(frozen=True)
class _Trial:
    """A converged fit, and its state at the start."""

    fit: Fit
    state: State
    covariance: Floats
    is_cut_short: bool = False

    @classmethod
    def of(cls, fixes: Ephemeris, when: Epoch, drag: Drag) -> _Trial:
        shows_drag = fixes.epoch[-1] - fixes.epoch[0] > _REVOLUTIONS_FOR_DRAG * _period(fixes)
        with collect_diagnostics():  # the relevant ones are restated in the start's notes
            result = fit(fixes, drag, cd_sigma=_CD_SPREAD * drag.body.cd if shows_drag else 0.0, cr_sigma=0.0)
            if not result.converged:
                raise InputError(f"it did not converge: {result.failure}")
            at = result.at(when)
        return cls(result, at[0], np.asarray(at.covariance)[0])

    @property
    def drift_m(self) -> float:
        return drift_of_covariance(self.state, self.covariance) or math.inf

    @property
    def rms_m(self) -> float:
        return self.fit.rms_3d_m or 0.0

    @property
    def is_systematic(self) -> bool:
        """Whether the residuals are far larger than their changes from one fix to the next."""
        changes = np.linalg.norm(np.diff(self.fit.residuals[self.fit.used], axis=0), axis=1)
        return bool(self.rms_m > _SYSTEMATIC * np.median(changes))

    @property
    def measured_cd(self) -> float | None:
        return float(self.fit.cd[0]) if 0 < self.fit.cd_sigma[0] < _MEASURED * self.fit.cd[0] else None

    @property
    def measured_body(self) -> Body:
        """The first guess, with the area that gives the fitted drag."""
        guess = self.fit.given_drag.body
        body = Cannonball(guess.mass_kg, guess.area_m2 * float(self.fit.cd[0]) / guess.cd, guess.cd, guess.cr)
        return body.replace(cd_atmosphere=self.fit.given_drag.atmosphere.name)


def _described(trial: _Trial, total: int, body: Body | None) -> Start:
    result, data, cd = trial.fit, trial.fit.data, trial.measured_cd
    start = Start(trial.state, trial.covariance, trial.drift_m, fit=result)
    minutes, outliers = float(data.epoch[-1] - data.epoch[0]) / 60, int(np.count_nonzero(~result.used))
    message = (
        f"the start is from a fit to {len(data)} of the {total} fixes, over "
        f"{f'{minutes:.3g} minutes' if minutes < 120 else f'{minutes / 60:.3g} hours'}, which leaves "
        f"{_length(trial.rms_m)} RMS{f' without {outliers} outliers' if outliers else ''}; its error alone "
        f"grows to about {_length(trial.drift_m)} in a day"
    )
    values = {"fix_count": len(data), "outlier_count": outliers, "rms_m": trial.rms_m, "duration_s": 60 * minutes}
    notes = [Diagnostic("start_from_fit", message, **values)]
    for code, events in (("manoeuvre_found", result.manoeuvres), ("step_found", result.steps)):
        notes += [Diagnostic(code, str(event), time_utc=event.epoch.iso(0)) for event in events]
    if trial.is_cut_short:
        message = "the fixes further away are on another orbit, as across a manoeuvre, and were not used"
        notes.append(Diagnostic("fixes_on_another_orbit", message))
    if not result.used[np.abs(data.epoch - start.state.epoch).argsort()[:2]].any():
        message = "the fixes nearest the start are among the outliers: a manoeuvre may lie among them"
        notes.append(Diagnostic("outliers_at_start", message))
    sigma, flown_cd = float(result.cd_sigma[0]), result.given_drag.body.cd
    if cd is not None and body is None:
        fitted = trial.measured_body
        ratio = fitted.cd * fitted.area_m2 / fitted.mass_kg
        notes.append(
            Diagnostic("drag_from_fixes", f"the fixes give Cd A / m = {ratio:.3g} m^2/kg", cd_area_to_mass=ratio)
        )
        start = replace(start, body=fitted, body_source="fitted", cd_sigma=fitted.cd * sigma / cd)
    elif cd is not None and body is not None and body.cd and not 1 / _DISAGREEING < cd / flown_cd < _DISAGREEING:
        message = f"the fixes give Cd = {cd:.3g} +- {sigma:.2g}, but the run flies {flown_cd:g}"
        notes.append(Diagnostic("cd_disagrees_with_fixes", message, fitted_cd=cd, sigma=sigma, cd=flown_cd))
    return replace(start, notes=tuple(notes))


def _length(metres: float) -> str:
    return f"{metres:.3g} m" if metres < 999.5 else f"{metres / 1e3:,.{1 if metres < 1e4 else 0}f} km"
