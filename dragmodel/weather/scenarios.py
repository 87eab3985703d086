"""The named futures of the Sun."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dragmodel.errors import Diagnostic, InputError, RangeError
from dragmodel.textio.text import read_text
from dragmodel.units import as_number
from dragmodel.weather.cycles import EXPECTED_PERCENTILE, MEAN_CYCLE_PERCENTILES, YEAR_DAYS, mean_cycle
from dragmodel.weather.joining import BRIEF, LASTING, LEAD, continuation
from dragmodel.weather.past_cycles import PastCycles
from dragmodel.weather.readers.detect import read_indices
from dragmodel.weather.record import AP_RANGE, DEFAULT_AP, FLUX_RANGE, LONG_RANGE, OBSERVED, Note, Record, date_of

SCENARIOS = "predicted, mean-cycle[:PERCENTILE], cycle:NUMBER, constant:F107[,AP], random[:SEED], or FILE[:PERCENTILE]"
_NAMED_PERCENTILES = {"": 50.0, "low": 5.0, "high": 95.0}
_NEAR_MINIMUM = 5.0
_HIGHEST_MINIMUM = 80.0
_LONGEST_MINIMUM = round(4 * YEAR_DAYS)
_USUAL_DAILY_FORECAST = 60
"""Days. The records that the agencies publish end in daily predictions that reach less far than this."""


@dataclass(frozen=True)
class Future:
    """What follows a record's observed days, and how to carry that on. The default is the record's own predictions."""

    name: str | None = None
    """Of a future that the user chose. Monte Carlo samples keep it, where they would otherwise draw their own."""
    scenario: str = "predicted"
    """The scenario that makes a longer record of the same future."""
    percentile: float = EXPECTED_PERCENTILE
    """Of the mean cycle that follows the last prediction."""
    sources: tuple[tuple[str, str], ...] = ()
    """The name and SHA-256 of the forecast's file."""
    kept_to: int | None = None
    """The last day of a user's own daily forecast. Random futures begin after it."""


def future_of_file(own: Record, name: str, percentile: float, source: tuple[str, str]) -> Future:
    """A file that is only a forecast was chosen as one. One that has observed days is a record like any other."""
    observed = own.last_day_with(own.flags & OBSERVED > 0)
    if (observed is None or percentile != 50) and own.flags[-1] & LONG_RANGE:
        return Future(name, percentile=float(np.clip(percentile, *MEAN_CYCLE_PERCENTILES)), sources=(source,))
    daily = own.day_by_day().last_day
    return Future(kept_to=daily if observed is None or daily - observed > _USUAL_DAILY_FORECAST else None)


def extend(
    record: Record,
    scenario: str | os.PathLike[str],
    last_day: int,
    future: Future = Future(),
) -> tuple[str, Record, Future]:
    """The scenario's name, the record carried to `last_day` under it, and the future that it then has.

    The scenario "predicted" goes on with the `future` that the record has now.
    """
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"scenario must be one of {SCENARIOS}, not {scenario!r:.80}")
    given = os.fspath(scenario)
    keyword, _, argument = given.strip().lower().partition(":") if isinstance(scenario, str) else ("", "", "")
    if (keyword, argument) == ("predicted", ""):
        if future.scenario != "predicted":
            return extend(record, future.scenario, last_day)
        predicted = _to_cycle_end(record, record.day_by_day().last_day)
        average = future.percentile == EXPECTED_PERCENTILE
        name = "an average solar cycle" if average else _mean_cycle_name(future.percentile)
        return name, _with_mean_cycle(predicted, future.percentile, last_day), future
    if keyword not in ("random", "mean-cycle", "cycle", "constant"):
        return _with_file(record.day_by_day(), given, last_day)
    name, longer = _with_named(record, keyword, argument, last_day)
    return name, longer, Future(name, given)


def _with_named(record: Record, keyword: str, argument: str, last_day: int) -> tuple[str, Record]:
    if keyword == "random":
        seed = _whole(argument or "0", "the seed of a random scenario")
        cycles = PastCycles(record.observed())
        return f"random future {seed}", cycles.observed.followed_by(cycles.drawn(np.random.default_rng(seed), last_day))

    past = record.day_by_day()
    first_day, last_day = past.last_day + 1 - LEAD, max(last_day, past.last_day + 1)
    if keyword == "mean-cycle":
        percentile = _percentile(argument)
        return _mean_cycle_name(percentile), _with_mean_cycle(past, percentile, last_day, fan_out=True)
    if keyword == "cycle":
        number = _whole(argument, "the number in cycle:NUMBER")
        name = f"solar cycle {number} repeated"
        flux, ap = PastCycles(record.observed()).repeated(number, first_day, last_day)
    else:
        flux_text, _, ap_text = argument.partition(",")
        level = as_number(flux_text or 150.0, "", "F107 in constant:F107[,AP]", *FLUX_RANGE)
        activity = as_number(ap_text or DEFAULT_AP, "", "AP in constant:F107[,AP]", *AP_RANGE)
        name = f"a constant F10.7 of {level:g} and Ap of {activity:g}"
        flux, ap = (np.full(last_day + 1 - first_day, value) for value in (level, activity))
    return name, past.followed_by(continuation(past, flux, ap, BRIEF, name))


def _with_mean_cycle(past: Record, percentile: float, last_day: int, fan_out: bool = False) -> Record:
    if last_day <= past.last_day:
        return past
    flux, ap = mean_cycle(past, np.arange(past.last_day + 1 - LEAD, last_day + 1), percentile, fan_out)
    return past.followed_by(continuation(past, flux, ap, LASTING, _mean_cycle_name(percentile)))


def _mean_cycle_name(percentile: float) -> str:
    return f"the mean solar cycle of NASA TM-86522 at {percentile:g}%"


def _with_file(past: Record, given: str, last_day: int) -> tuple[str, Record, Future]:
    path, _, argument = (given, "", "") if _is_file(given) else given.rpartition(":")
    if not _is_file(path):
        raise InputError(f"scenario {given!r:.200} is neither a file nor one of {SCENARIOS}")
    percentile, text = _percentile(argument.lower()), read_text(path)
    readings = read_indices(text, percentile)
    forecast = readings.record()
    if forecast.last_day <= past.last_day:
        raise RangeError(
            f"{text.name} ends on {date_of(forecast.last_day)}, but the forecast is needed from "
            f"{date_of(past.last_day + 1)}; to replay an old forecast, cut the record with as_of (--as-of)"
        )
    forecast = _to_cycle_end(forecast, past.last_day + 1)
    past = _with_mean_cycle(past, EXPECTED_PERCENTILE, forecast.first_day - 1)
    rows = np.maximum(np.arange(past.last_day + 1 - LEAD, forecast.last_day + 1) - forecast.first_day, 0)
    name = f"{readings.producer} forecast in {Path(text.name).name}"
    own = continuation(past, forecast.f107[rows], forecast.ap_daily[rows], BRIEF, name)
    if np.isnan(readings.ap_daily).all():
        message = f"it gives no Ap, which is taken as {DEFAULT_AP:g}"
        diagnostic = Diagnostic("assumed_ap", message, start=date_of(own.first_day), ap=DEFAULT_AP)
        own = own.noting(Note(own.first_day, own.last_day, diagnostic))
    future = Future(name, percentile=percentile, sources=((text.name, text.sha256),))
    return name, _with_mean_cycle(past.followed_by(own), percentile, last_day), future


def _is_file(path: str) -> bool:
    return path == "-" or os.path.exists(os.path.expanduser(path))  # noqa: PTH110, PTH111 (pathlib's may raise)


def _to_cycle_end(record: Record, keep_to: int) -> Record:
    """Without the years at minimum that end a forecast of one cycle only, as SWPC's is."""
    last_active = record.last_day_with(record.f107 > record.f107[-1] + _NEAR_MINIMUM)
    if last_active is None or record.last_day - last_active < _LONGEST_MINIMUM or record.f107[-1] > _HIGHEST_MINIMUM:
        return record
    return record.between(record.first_day, max(last_active, keep_to))


def _percentile(text: str) -> float:
    return as_number(_NAMED_PERCENTILES.get(text, text.rstrip("%")), "", "the percentile", *MEAN_CYCLE_PERCENTILES)


def _whole(text: str, name: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 40):
        raise InputError(f"{name} must be a whole number, not {text!r:.80}")
    return int(text)
