"""Finding bad sets in a history of element sets, and burns as steps in the mean semi-major axis or inclination.

Element sets are too coarse to show a burn as a kink in the positions, but they give the semi-major axis to metres.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

import numpy as np

from dragmodel.earth.state import GM
from dragmodel.formats import ElementSet
from dragmodel.units import DAY, Floats

_SIDE = 3
"""A step is the difference between the medians of so many sets on each side, which one bad set does not move."""
CONTEXT = 15
"""The noise and the usual rate come from so many sets on each side."""
_SIGMAS = 3.0
"""Of the change from one set to the next, which is larger than the noise of a step between medians."""
_LEAST_STEP_M, _LEAST_TURN = 10.0, 5e-4
"""Of the semi-major axis, and of the inclination in radians. Free orbits show smaller steps now and then."""
_STORM = 10.0
"""A storm may multiply the rate of decay by this much, so a fall must be larger to be a burn."""
_STRAY, _LEAST_STRAY_M = 5.0, 3e3
"""A bad set is this many times further from both its neighbours than is usual, and than they are from each other."""
LAG = DAY
"""A set is fitted to days of tracking, so it may show a burn this long before or after its epoch."""
_MIN_CHANGE_M = 300.0
"""A last set that is no further than this from its predecessor shows no change of orbit."""
_CONVERGENCE = 3.0
"""Two orbits with a common origin are at least this many times further apart at the later epoch than at the closest."""
_MAX_SKIPPED = 2
_MAX_GAP = 15 * DAY
"""SGP4 cannot test a set against a predecessor that is older than this."""
_REVOLUTION_SAMPLES = np.arange(8) / 8


@dataclass(frozen=True)
class ElementBurn:
    last_before: int
    """The index of the last set that does not show it."""
    delta_v_m_s: float


def stray_sets(sets: Sequence[ElementSet]) -> list[int]:
    """The indices of those that put the satellite far from where both their neighbours do.

    A least-squares fit of a few sets would bend to such a one, and so hide it.
    """
    models = [one.satrec() for one in sets]

    def miss(source: int, target: int) -> float:
        time = models[target].jdsatepoch, models[target].jdsatepochF
        return 1e3 * math.dist(models[source].sgp4(*time)[1], models[target].sgp4(*time)[1])

    inner = range(1, len(sets) - 1)
    misses = np.array([np.fmin(miss(k - 1, k), miss(k + 1, k)) for k in inner])
    across = np.array([np.fmin(miss(k - 1, k + 1), miss(k + 1, k - 1)) for k in inner])
    usual = np.median(np.nan_to_num(misses)) if len(misses) else 0.0
    return (1 + np.flatnonzero(misses > np.fmax(_STRAY * np.fmax(usual, across), _LEAST_STRAY_M))).tolist()


def screen_latest_sets(sets: Sequence[ElementSet]) -> tuple[int, bool]:
    """Return the number of sets up to the last valid one, and whether that one is the first to show a change of orbit.

    This is the test of `stray_sets` for the end of a history, where a set has no later neighbour. A manoeuvre or a
    storm also moves a set far from its predecessors, but then their orbits converge at the time of the change.
    """
    separations = [_compute_separations(*pair) for pair in pairwise(sets)]
    gaps = np.diff([float(elements.epoch.tai) for elements in sets])
    for last in reversed(range(max(2, len(sets) - _MAX_SKIPPED - 1), len(sets))):
        if gaps[last - 1] > _MAX_GAP:
            return last + 1, False
        # SGP4's error grows with the square of the time.
        growth = max(1.0, (gaps[last - 1] + LAG) / (np.median(gaps) + LAG)) ** 2
        limit = _STRAY * growth * median_low(each.max() for each in separations[: last - 1])
        candidates = separations[last - 1], _compute_separations(sets[last - 2], sets[last])
        if min(each.max() for each in candidates) <= max(limit, _MIN_CHANGE_M):
            return last + 1, False
        if any(_is_plausible_change(each, limit) for each in candidates):
            return last + 1, True
    # The first two sets cannot be tested. After more than _MAX_SKIPPED bad sets, the last is the best estimate.
    return (min(len(sets), 2), False) if len(sets) <= 2 + _MAX_SKIPPED else (len(sets), True)


def _is_plausible_change(separations: Floats, limit: float) -> bool:
    """Return whether two orbits converge before the later epoch, or differ too little to prove a bad set."""
    limit = max(limit, _LEAST_STRAY_M)
    is_small = separations.min() <= limit and separations.max() <= _STRAY * limit
    return bool(is_small or separations[0] > _CONVERGENCE * separations.min())


def _compute_separations(earlier: ElementSet, later: ElementSet) -> Floats:
    """Return the RMS distance between two orbits in each revolution, from the later epoch to `LAG` before the earlier.

    It is infinite where SGP4 has no state.
    """
    span_days = (min(float(later.epoch - earlier.epoch), _MAX_GAP) + LAG) / DAY
    revolutions = np.arange(math.ceil(span_days * later.mean_motion_rev_day))
    days = -(revolutions[:, None] + _REVOLUTION_SAMPLES).ravel() / later.mean_motion_rev_day
    model = later.satrec()
    times = np.full(days.shape, model.jdsatepoch), model.jdsatepochF + days
    difference = model.sgp4_array(*times)[1] - earlier.satrec().sgp4_array(*times)[1]
    squares = np.sum(difference**2, axis=1).reshape(len(revolutions), -1)
    return np.asarray(np.nan_to_num(1e3 * np.sqrt(squares.mean(axis=1)), nan=np.inf))


def find_element_burns(sets: Sequence[ElementSet]) -> list[ElementBurn]:
    """In sets that are in order of time. It takes two sets on each side to tell a burn from a bad set."""
    if len(sets) < 4:
        return []
    days = np.array([one.epoch - sets[0].epoch for one in sets]) / DAY
    axis, inclination = np.array([(one.semi_major_axis, np.radians(one.inclination_deg)) for one in sets]).T
    speed = np.sqrt(GM / axis)
    sizes = {k: speed[k] * abs(turn) for k, turn in _steps(days, inclination, _LEAST_TURN, 1.0).items()}
    for k, step in _steps(days, axis, _LEAST_STEP_M, _STORM).items():
        turns = [sizes.pop(near) for near in range(k - _SIDE + 1, k + _SIDE) if near in sizes]
        sizes[k] = np.hypot(speed[k] * step / (2 * axis[k]), sum(turns))
    return [ElementBurn(k, float(sizes[k])) for k in sorted(sizes)]


def _steps(days: Floats, values: Floats, least: float, fall_factor: float) -> dict[int, float]:
    """Each step's size, by the index before it."""
    changes, gaps = np.diff(values), np.maximum(np.diff(days), 0.1)
    steps, excess = np.zeros((2, len(changes)))
    for k in range(1, len(changes) - 1):
        context = slice(max(0, k - CONTEXT), k + CONTEXT + 1)
        rate = np.median((changes / gaps)[context])
        noise = 1.4826 * np.median(np.abs(changes - rate * gaps)[context])
        before, after = slice(max(0, k + 1 - _SIDE), k + 1), slice(k + 1, k + 1 + _SIDE)
        level = values - rate * days
        steps[k] = _nearest_median(level[after], level[before]) - _nearest_median(level[before], level[after])
        drift = abs(rate) * max(np.median(days[after]) - np.median(days[before]), 1.0)
        excess[k] = abs(steps[k]) / (max(least, _SIGMAS * noise) + drift * (fall_factor if steps[k] < 0 else 1.0))
    found: dict[int, float] = {}
    for k in sorted(np.flatnonzero(excess > 1).tolist(), key=lambda k: -changes[k] * np.sign(steps[k])):
        if not any(abs(k - other) < _SIDE for other in found):
            found[k] = float(steps[k])
    return found


def _nearest_median(values: Floats, others: Floats) -> float:
    """The median; of two values, the one nearer to the others."""
    return float(np.median(values if len(values) % 2 else [*values, np.median(others)]))
