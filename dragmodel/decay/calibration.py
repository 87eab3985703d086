"""The drag coefficient that element sets imply: fitted to a history, or read from one set's BSTAR."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from dragmodel.decay import screening
from dragmodel.decay.drag_forecast import compute_height_factor, find_regime_start, forecast_drag
from dragmodel.decay.dynamics import LINEAR_DRAG_FACTOR, Dynamics
from dragmodel.decay.operations import fly
from dragmodel.decay.orbit import MeanStart
from dragmodel.decay.screening import Mask
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError, RangeError
from dragmodel.estimation.screening.element_sets import CONTEXT, screen_latest_sets
from dragmodel.formats.element_set import ElementSet
from dragmodel.propagation.bstar import BSTAR_DAYS, estimate_drag_factor
from dragmodel.units import DAY, Floats

AUTO, HALF_LIFE, OFF = "auto", "half-life", "off"
"""The values of `calibrate_days` that are not numbers."""
_MIN_WINDOW_DAYS = 30.0
_MAX_WINDOW_DAYS = 365.0
_MAX_LIFE_DAYS = 4 * _MAX_WINDOW_DAYS
"""A longer life changes neither the window nor the weights much, so the preliminary run stops here."""
_LEAST_SETS, _WANTED_SETS = 2, 3
_USUAL_NOISE = 10.0
"""Metres of semi-major axis. It is assumed for a pair of sets, which cannot show their own noise."""
_MIN_SIGNAL_TO_NOISE = 3.0
_MOST_SETS = 400
_LEAST_SPACING_DAYS = 0.1
_LOWEST_PERIGEE_KM = 130.0
_MOST_ROUNDS = 12
_SETTLED, _UNSETTLED = 1e-3, 0.1
"""Of the logarithm of the observed over the modelled decay. Between them, an interval is in and out by turns."""
_DAILY_MODEL_ERROR = 0.25
"""Of one day's decay, taken as independent from day to day. It only weights the fit."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """A fit of the modelled decay to the semi-major axes of an element-set history."""

    cd: float
    """Of the study's body. Where none was given the area is fitted instead, and this is the atmosphere's default."""
    relative_error: float
    """One standard deviation of `cd` from the sets' noise. The density model's own error comes on top."""
    sets_used: int
    sets_rejected: int
    manoeuvres: tuple[str, ...]
    """The UTC times of the sets just before each."""
    notes: tuple[Diagnostic, ...]
    latest: ElementSet = field(repr=False)
    """The last valid set, from which a prediction starts."""
    epoch: Epoch = field(repr=False)
    observed_km: Floats = field(repr=False)
    """The semi-major axis of the sound sets, less the equatorial radius."""
    modelled_km: Floats = field(repr=False)
    """The same by the model. It follows the sets through the intervals that were left out."""
    effective_days: float = field(repr=False)
    """The length of the evenly weighted window whose data have the same mean age."""


def calibrate_history(
    history: Sequence[ElementSet], window: float | str, dynamics: Dynamics, floor: float
) -> Calibration:
    """Fit `cd` to a history in order of time. `window` is a number of days, `AUTO` or `HALF_LIFE`.

    Those two depend on the remaining life down to `floor` metres, which a preliminary fit to the last month gives.
    """
    if not isinstance(window, str):
        return _calibrate(history, window, dynamics)
    max_days = min(max(float(history[-1].epoch - history[0].epoch) / DAY, _MIN_WINDOW_DAYS), _MAX_WINDOW_DAYS)
    try:
        calibration = _calibrate(history, _MIN_WINDOW_DAYS, dynamics)
    except RangeError:  # a slow decay may show only over longer
        if max_days == _MIN_WINDOW_DAYS:
            raise
        return _describe_window(_calibrate(history, max_days, dynamics, _MAX_LIFE_DAYS if window == AUTO else None))
    start = MeanStart.of(calibration.latest, dynamics.j2_r2)
    track = fly(start, dynamics.with_cd(calibration.cd), None, _MAX_LIFE_DAYS * DAY, floor)[0]
    life_days = float(track.days[-1])
    try:
        if window == AUTO:
            # After a recent change of regime, the data before it are known not to apply.
            has_new_regime = any(note.code == "thrust_interval_excluded" for note in calibration.notes)
            days = _MIN_WINDOW_DAYS if has_new_regime else max_days
            factors = compute_height_factor(dynamics.drag.atmosphere, track.perigee_km)
            mean_factor = np.trapezoid(factors, track.days) / life_days if life_days else factors[0]
            calibration = _calibrate(history, days, dynamics, max(life_days, _LEAST_SPACING_DAYS), float(mean_factor))
        elif (days := min(life_days / 2, max_days)) > _MIN_WINDOW_DAYS:
            calibration = _calibrate(history, days, dynamics)
    except RangeError as error:
        return _describe_window(calibration, f", since a longer one failed: {error}")
    return _describe_window(calibration)


def _describe_window(calibration: Calibration, reason: str = "") -> Calibration:
    days = float(calibration.epoch[-1] - calibration.epoch[0]) / DAY
    note = Diagnostic("calibration_window", f"the calibration chose a window of {days:.0f} days{reason}", days=days)
    return replace(calibration, notes=(*calibration.notes, note))


def _calibrate(
    history: Sequence[ElementSet],
    days: float,
    dynamics: Dynamics,
    life_days: float | None = None,
    future_factor: float = 1.0,
) -> Calibration:
    """Fit `cd` to the last `days`: weighted evenly, or for the best forecast over `life_days`.

    `future_factor` is the mean of `compute_height_factor` over that life. The model runs from each set to the next,
    so a manoeuvre spoils only its own interval.
    """
    candidates = _thinned(history, days)
    sets, starts = _usable(candidates, dynamics.j2_r2)
    if len(sets) < _LEAST_SETS:
        raise InputError(
            f"a calibration needs at least {_LEAST_SETS} sound element sets, but {history[-1].label} has {len(sets)} "
            f"up to {history[-1].epoch.iso(0)}"
        )
    times, sizes = screening.days_of(sets), np.array([start.elements.size for start in starts])
    observed = -np.diff(sizes)
    high_enough = np.array([elements.perigee_km > _LOWEST_PERIGEE_KM for elements in sets[1:]])
    stormy = screening.in_storms(times, dynamics.drag.atmosphere.weather)

    bstar_cds = None if life_days is None else _compute_bstar_cds(sets, dynamics)
    factors = compute_height_factor(dynamics.drag.atmosphere, np.array([s.perigee_km for s in sets])) / future_factor
    regime_start = 0
    effective_days = float(times[-1] - times[0])

    cd, previous = dynamics.drag.body.cd * LINEAR_DRAG_FACTOR, None
    for attempt in range(_MOST_ROUNDS):
        trial = dynamics.with_cd(cd)
        modelled = np.array([trial.shrinkage(s, span * DAY) for s, span in zip(starts, np.diff(times), strict=False)])
        modelled = np.maximum(modelled, 1e-100)
        held = screening.under_thrust(times, observed, modelled, stormy)
        expected = np.where(held, 0.0, max(screening.typical_ratio(observed[~held], modelled[~held]), 0.0) * modelled)
        jumped = screening.jumps(times, observed, expected, stormy) & ~held
        usable = high_enough & ~screening.around(times, jumped | held)
        ratio, error, noise = _weighted_ratio(times, observed, modelled, usable, sets)
        if life_days is not None and bstar_cds is not None:
            regime_start = find_regime_start(times, observed, modelled, usable, noise)
            usable[:regime_start] = False
            modelled = modelled * (factors[1:] + factors[:-1]) / 2
            bstar_ratios = bstar_cds / (cd * factors)
            ratio, error, age = forecast_drag(times, observed, modelled, usable, noise, bstar_ratios, life_days)
            effective_days = max(2 * age, 1.0)
            if not (ratio > 0 and error < 1 / _MIN_SIGNAL_TO_NOISE):
                raise _build_no_decay_error(sets)
        # The decay grows faster than cd, as the orbit sinks within each interval: a secant allows for that.
        mismatch = math.log(ratio)
        gain = 1.0 if attempt < 2 or previous is None else max(1.0, (previous[1] - mismatch) / previous[0])
        previous = (mismatch / gain, mismatch)
        cd *= math.exp(mismatch / gain)
        if abs(mismatch) < _SETTLED:
            break
    if abs(mismatch) > _UNSETTLED:
        raise RangeError(f"no one coefficient fits {_described(sets)}. Use other days, or give a mass and area")

    notes = _describe_sparse_data(sets, days)
    latest, start_notes = select_start_set(history, sets[-2] if jumped[-2:].tolist() == [False, True] else sets[-1])
    notes += start_notes
    manoeuvres = _manoeuvres(sets, jumped, observed - expected)
    notes += _describe_exclusions(sets, manoeuvres, held, regime_start)
    rejected = len(candidates) - len(sets)
    path = sizes[0] - np.r_[0.0, np.cumsum(np.where(usable, ratio * modelled, observed))]
    # A weighted fit describes the end of the window best, so its curve is aligned there.
    offset = np.mean(path - sizes) if life_days is None else path[-1] - sizes[-1]
    heights = (sizes - dynamics.gravity.radius) / 1e3
    used = int(np.count_nonzero(np.r_[usable, False] | np.r_[False, usable]))
    epoch = Epoch(np.array([elements.epoch.tai_ns for elements in sets]))
    fitted = heights + (path - sizes - offset) / 1e3
    return Calibration(
        cd, error, used, rejected, manoeuvres, tuple(notes), latest, epoch, heights, fitted, effective_days
    )


def cd_from_bstar(elements: ElementSet, dynamics: Dynamics) -> float:
    """The `cd` at which the model, over the last days, decays as fast as SGP4 does at the epoch.

    BSTAR is a ballistic coefficient only in SGP4's own fixed atmosphere, which can be ten times off the real one.
    """
    cd, span = dynamics.drag.body.cd * LINEAR_DRAG_FACTOR, BSTAR_DAYS * DAY

    def compute_model_rate() -> float:
        earlier = MeanStart.of(_carried_back(replace(elements, bstar=0.0), span), dynamics.j2_r2)
        return dynamics.with_cd(cd).shrinkage(earlier, span) / span

    return cd * estimate_drag_factor(elements, compute_model_rate)


def select_start_set(history: Sequence[ElementSet], last_sound: ElementSet) -> tuple[ElementSet, list[Diagnostic]]:
    """Return the set from which a prediction starts, given the last whose mean elements agree with its neighbours'.

    The mean elements cannot distinguish a manoeuvre in the last sets from bad sets. The positions can, by the test that
    `start_from` uses.
    """
    index = next(index for index in reversed(range(len(history))) if history[index] is last_sound)
    latest = last_sound
    notes = []
    if index < len(history) - 1:
        recent = history[-CONTEXT:]
        valid = history[index + 1 : len(history) - len(recent) + screen_latest_sets(recent)[0]]
        if valid and valid[-1].perigee_km > _LOWEST_PERIGEE_KM and _has_orbit_change(history, index, len(valid)):
            latest = valid[-1]
            epoch_utc = latest.epoch.iso(0)
            message = f"the run starts from the element set of {epoch_utc}, after a manoeuvre or a change in drag"
            notes.append(Diagnostic("orbit_changed", message, epoch_utc=epoch_utc))
    if latest is not history[-1]:
        epoch_utc = latest.epoch.iso(0)
        message = (
            f"the element sets after {epoch_utc} disagree with those before, by a fault or a new manoeuvre, "
            "and are passed over"
        )
        notes.append(Diagnostic("last_element_sets_skipped", message, epoch_utc=epoch_utc))
    return latest, notes


def _has_orbit_change(history: Sequence[ElementSet], index: int, count: int) -> bool:
    """Whether one of the `count` sets after `index` is the first to show a change of orbit."""
    windows = (history[: index + 2 + offset][-CONTEXT:] for offset in range(count))
    return any(screen_latest_sets(window) == (len(window), True) for window in windows)


def _compute_bstar_cds(sets: list[ElementSet], dynamics: Dynamics) -> Floats:
    """Return the `cd` from each set's BSTAR, or NaN. It is used only after a gap, where it adds the latest rate."""
    cds = np.full(len(sets), np.nan)
    for index in np.flatnonzero(np.diff(screening.days_of(sets)) > 2 * BSTAR_DAYS) + 1:
        with suppress(RangeError):
            cds[index] = cd_from_bstar(sets[index], dynamics)
    return cds


def _describe_sparse_data(sets: list[ElementSet], window_days: float) -> list[Diagnostic]:
    notes = []
    days = float(sets[-1].epoch - sets[0].epoch) / DAY
    if days > window_days + 1e-6:
        message = f"the last {window_days:g} days have too few element sets, so the fit takes {_described(sets)}"
        notes.append(Diagnostic("calibration_window_extended", message, requested_days=window_days, days=days))
    if len(sets) < _WANTED_SETS:
        message = (
            f"the fit rests on only two element sets, {days:.1f} days apart, so a bad set or a manoeuvre between them "
            "would pass for drag"
        )
        notes.append(Diagnostic("two_element_sets", message, days=days))
    return notes


def _describe_exclusions(
    sets: list[ElementSet], manoeuvres: tuple[str, ...], held: Mask, regime_start: int
) -> list[Diagnostic]:
    notes = []
    if manoeuvres:
        message = f"the fit leaves out {len(manoeuvres)} manoeuvre(s), the last after {manoeuvres[-1]}"
        notes.append(Diagnostic("manoeuvres_excluded", message, manoeuvres_utc=list(manoeuvres)))
    if held.any():
        first, last = (sets[k].epoch.iso(0) for k in (np.argmax(held), np.flatnonzero(held)[-1] + 1))
        message = f"the fit leaves out {first} to {last}, when the decay had quite another pace, as under thrust"
        notes.append(Diagnostic("thrust_interval_excluded", message, start_utc=first, end_utc=last))
    if regime_start:
        end_utc = sets[regime_start].epoch.iso(0)
        message = f"the fit leaves out the sets before {end_utc}, when the ballistic coefficient was different"
        notes.append(Diagnostic("earlier_regime_excluded", message, end_utc=end_utc))
    return notes


def _build_no_decay_error(sets: list[ElementSet]) -> RangeError:
    return RangeError(
        f"{_described(sets)} show no free decay above their noise: the orbit is maintained or too high. "
        "Use more days, or give a mass and area"
    )


def _carried_back(elements: ElementSet, seconds: float) -> ElementSet:
    model = elements.satrec()
    node = elements.raan_deg - math.degrees(model.nodedot) * seconds / 60
    perigee = elements.argp_deg - math.degrees(model.argpdot) * seconds / 60
    return replace(elements, epoch=elements.epoch + -seconds, raan_deg=node % 360, argp_deg=perigee % 360)


def _described(sets: list[ElementSet]) -> str:
    days = (sets[-1].epoch - sets[0].epoch) / DAY
    return f"the {days:.1f} days of element sets of {sets[-1].label} to {sets[-1].epoch.iso(0)}"


def _thinned(history: Sequence[ElementSet], days: float) -> list[ElementSet]:
    """The sets of the last `days`, and earlier ones if those are too few."""
    times, kept = screening.days_of(history), [len(history) - 1]
    spacing = max(_LEAST_SPACING_DAYS, min(days, times[-1] - times[0]) / _MOST_SETS)
    for k in reversed(range(len(history))):
        if times[-1] - times[k] > days and len(kept) >= _WANTED_SETS:
            break
        if times[kept[-1]] - times[k] >= spacing:
            kept.append(k)
    return [history[k] for k in reversed(kept)]


def _usable(candidates: list[ElementSet], j2_r2: float) -> tuple[list[ElementSet], list[MeanStart]]:
    sets, starts = [], []
    for elements, sound in zip(candidates, screening.sound_sets(candidates), strict=True):
        try:
            if sound:
                starts.append(MeanStart.of(elements, j2_r2))
                sets.append(elements)
        except RangeError:
            continue  # SGP4 has no state for it, so it counts as rejected
    return sets, starts


def _weighted_ratio(
    times: Floats, observed: Floats, modelled: Floats, usable: Mask, sets: list[ElementSet]
) -> tuple[float, float, float]:
    """Return observed over modelled decay by generalised least squares, its relative error, and one set's noise.

    Successive intervals share a set and so its noise, while the model's errors add up. The fit is therefore a straight
    line through a slow decay, and the ratio of the totals of a fast one.
    """
    from scipy.linalg import solve_banded

    ratio, error, noise = 0.0, math.inf, math.inf
    if usable.any():
        ratio = observed[usable].sum() / modelled[usable].sum()
        noise = screening.noise_of((observed - ratio * modelled)[usable]) if len(sets) > _LEAST_SETS else _USUAL_NOISE
        linked = np.r_[0.0, np.where(usable[1:] & usable[:-1], -1.0, 0.0)]
        variance = 2.0 + (_DAILY_MODEL_ERROR * ratio * modelled / noise) ** 2 / np.diff(times)
        weights = solve_banded((1, 1), [linked, variance, np.roll(linked, -1)], np.where(usable, modelled, 0.0))
        weights /= (weights * modelled).sum()
        ratio, error = (weights * observed).sum(), noise * math.sqrt((np.diff(np.r_[0.0, weights, 0.0]) ** 2).sum())
    if not (ratio > _MIN_SIGNAL_TO_NOISE * error and modelled.max() > 1e-50):
        raise _build_no_decay_error(sets)
    return float(ratio), float(error / ratio), noise


def _manoeuvres(sets: list[ElementSet], jumped: Mask, residuals: Floats) -> tuple[str, ...]:
    """The runs of jumps that leave the orbit changed. One that comes back is a bad set."""
    edges = np.flatnonzero(np.diff(np.r_[False, jumped, False])).reshape(-1, 2)
    lasting = [
        first for first, end in edges if abs(residuals[first:end].sum()) > np.abs(residuals[first:end]).max() / 2
    ]
    return tuple(sets[first].epoch.iso(0) for first in lasting if first < len(jumped) - 1)
