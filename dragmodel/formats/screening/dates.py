"""Finding rows with a stray date, from the times alone."""

import itertools

import numpy as np
from numpy.typing import NDArray

from dragmodel.units import DAY, YEAR, Floats

FAR = 2 * DAY
"""Across a longer gap the orbit cannot tell whether a date is right."""
_LEAP = 1200.0
"""Seconds. A run of rows ends where the time moves by more than this, and by many usual steps."""
_MANY_STEPS = 10.0
_MOSTLY_IN_ORDER = 0.8
_FEWEST_ROWS = 3
_FEW = 0.1
_ISOLATED_FRACTION = 0.05
"""At most this fraction of the times at each end of an arc of tracking can be isolated."""


def stray_dates(seconds: Floats) -> NDArray[np.bool_]:
    """Of times in the order of their rows."""
    stray = np.zeros(len(seconds), dtype=bool)
    steps = np.diff(np.unique(seconds))
    if len(steps) >= _FEWEST_ROWS:
        usual = float(np.median(steps))
        stray = _filling_a_hole(seconds, usual)
        stray[~stray] = _far_from_the_rest(seconds[~stray], usual)
    return stray


def find_isolated_dates(seconds: Floats) -> NDArray[np.bool_]:
    """Find the sorted times that would more than double the length of an arc of tracking, for very few measurements.

    Tracking comes in passes that may be days apart, so a gap alone is no evidence of a wrong date.
    """
    is_isolated = np.zeros(len(seconds), dtype=bool)
    if len(seconds) > _FEWEST_ROWS:
        trimmed = max(1, int(_ISOLATED_FRACTION * len(seconds)))
        core_length = seconds[-1 - trimmed] - seconds[trimmed]
        gaps = np.flatnonzero(np.diff(seconds) > max(FAR, core_length))
        is_isolated[: gaps[gaps < trimmed].max(initial=-1) + 1] = True
        is_isolated[gaps[gaps >= len(seconds) - 1 - trimmed].min(initial=len(seconds)) + 1 :] = True
    return is_isolated


def _filling_a_hole(seconds: Floats, usual: float) -> NDArray[np.bool_]:
    """Runs of rows that leap to another time, after which the log goes on as if they had been on time."""
    stray = np.zeros(len(seconds), dtype=bool)
    leaps = np.flatnonzero(np.abs(np.diff(seconds)) > max(_LEAP, _MANY_STEPS * usual)) + 1
    if len(leaps) > (1 - _MOSTLY_IN_ORDER) * len(seconds):
        return stray
    edges = [0, *leaps.tolist(), len(seconds)]
    for before, first, after, end in zip(edges, edges[1:], edges[2:], edges[3:], strict=False):
        count, hole = after - first, sorted(seconds[[first - 1, after]])
        is_elsewhere = not hole[0] <= seconds[first] <= hole[1]
        fits = 0.5 < (hole[1] - hole[0]) / ((count + 1) * usual) < 2
        shorter, longer = sorted((first - before, end - after))
        stray[first:after] = is_elsewhere and fits and count < min(longer, _MANY_STEPS * shorter)
    return stray


def _far_from_the_rest(seconds: Floats, usual: float) -> NDArray[np.bool_]:
    """Clusters of times that are too small, or too remote from the largest, to be part of its log."""
    order = np.argsort(seconds, kind="stable")
    times, stray = seconds[order], np.zeros(len(seconds), dtype=bool)
    edges = [0, *(np.flatnonzero(np.diff(times) > max(FAR, _MANY_STEPS * usual)) + 1).tolist(), len(times)]
    clusters = list(itertools.pairwise(edges))
    # Of two that are as large the later is kept, since a missed rollover of the GPS week dates a fix early.
    main_first, main_end = max(clusters, key=lambda cluster: (cluster[1] - cluster[0], cluster[0]))
    if main_end - main_first < _FEWEST_ROWS:
        return stray
    for first, end in clusters:
        distance = max(times[main_first] - times[end - 1], times[first] - times[main_end - 1])
        is_few = end - first < _FEW * (main_end - main_first) and distance > times[main_end - 1] - times[main_first]
        is_years_away = distance > YEAR and len(clusters) <= _FEWEST_ROWS
        stray[order[first:end]] = end - first < _FEWEST_ROWS or is_few or is_years_away
    return stray
