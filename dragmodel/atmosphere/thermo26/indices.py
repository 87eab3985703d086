"""The thermosphere's memory of the Sun: means of F10.7 and ap over the hours, days and years before.

Weather that stands still is never seen, and the fit says nothing of it: a storm that lasted for ever would be all
aftermath. A user who gives such weather means a usual day with those indices, so it is given a usual past.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dragmodel.numerics.compile import kernel
from dragmodel.numerics.steps import StepSeries
from dragmodel.units import DAY, HOUR, Floats
from dragmodel.weather import SpaceWeather
from dragmodel.weather.indices import running_mean

FLUX_MEMORY_DAYS = (2, 7, 27)
AP_MEMORY_HOURS = (2, 8, 24, 72)
"""The time constants of exponential means."""
YEAR_DAYS, HALF_CYCLE_DAYS = 365, 2191
"""The lengths of plain means. Together they tell the rise of a solar cycle from its fall."""
MEMORY_ROWS = len((*FLUX_MEMORY_DAYS, YEAR_DAYS, HALF_CYCLE_DAYS, *AP_MEMORY_HOURS))

_USUAL_HALF_CYCLE_FLUX = 115.0
"""The record's mean flux of the six years before a day is near this, whatever the flux of that day."""
_STEADY_VARIANCE = 0.1
_SOLAR_ROTATION = 27 * DAY
_STEADY_AP_DAYS = 10
_HIGHEST_QUIET_AP = 15.0


def memory_series(weather: SpaceWeather) -> dict[str, StepSeries]:
    """In the order of the kernel's rows. None looks further ahead than the day or the three hours in which it holds."""
    return {
        **{f"f107_{days}d": _recent_flux(weather, days * DAY) for days in FLUX_MEMORY_DAYS},
        f"f107_{YEAR_DAYS}d": _last_year_flux(weather),
        f"f107_{HALF_CYCLE_DAYS}d": _half_cycle_flux(weather.f107),
        **{f"ap_{hours}h": series for hours, series in zip(AP_MEMORY_HOURS, _recent_ap(weather), strict=True)},
    }


def _steadiness(daily: Floats, days: int) -> Floats:
    """From one, where the values have stood still for so many days, to zero where they have varied as real ones do."""
    variance = running_mean(daily * daily, days - 1, 0) - running_mean(daily, days - 1, 0) ** 2
    return np.clip(1.0 - variance / _STEADY_VARIANCE, 0.0, 1.0)


def _last_year_flux(weather: SpaceWeather) -> StepSeries:
    if weather.span is None:
        return weather.f107_mean()
    return replace(weather.f107, values=running_mean(weather.f107.values, YEAR_DAYS - 1, 0))


def _half_cycle_flux(daily: StepSeries) -> StepSeries:
    mean = running_mean(daily.values, HALF_CYCLE_DAYS - 1, 0)
    return replace(daily, values=mean + _steadiness(daily.values, YEAR_DAYS) * (_USUAL_HALF_CYCLE_FLUX - mean))


def _recent_flux(weather: SpaceWeather, memory: float) -> StepSeries:
    """In constant weather, a daily flux apart from the mean is taken as the crest of a solar rotation."""
    if weather.span is not None:
        return _exponential_mean(weather.f107, memory)
    daily, mean = weather.f107.values[0], weather.f107_mean().values[0]
    return StepSeries.constant(mean + (daily - mean) / (1 + (2 * math.pi * memory / _SOLAR_ROTATION) ** 2))


def _recent_ap(weather: SpaceWeather) -> Iterator[StepSeries]:
    """A steady Ap above the quiet one is taken as a storm that began a day ago."""
    daily = weather.ap_daily.values
    steadiness = _steadiness(daily, _STEADY_AP_DAYS)
    days = np.flatnonzero((steadiness > 0.0) & (daily > _HIGHEST_QUIET_AP))
    for memory in HOUR * np.array(AP_MEMORY_HOURS):
        series = _exponential_mean(weather.ap, memory)
        if memory >= DAY:
            by_day = series.values.reshape(len(daily), -1)
            usual = daily[days, None] - (daily[days, None] - _HIGHEST_QUIET_AP) * math.exp(-DAY / memory)
            by_day[days] += steadiness[days, None] * (usual - by_day[days])
        yield series


def _exponential_mean(series: StepSeries, memory: float) -> StepSeries:
    return replace(series, values=_relaxed(series.values, math.exp(-0.5 * series.step / memory)))


@kernel
def _relaxed(values: Floats, kept_in_half_a_step: float) -> Floats:
    """At the middle of each step, a quantity that relaxes towards `values` and starts at the first."""
    middles, state = np.empty(len(values)), values[0]
    kept = kept_in_half_a_step * kept_in_half_a_step
    for k in range(len(values)):
        middles[k] = values[k] + kept_in_half_a_step * (state - values[k])
        state = kept * state + (1.0 - kept) * values[k]
    return middles
