"""Finding burns that noise, sparse positions or a gap hide from short windows, by the drift that follows them.

A window of many revolutions holds a burn if one change of the state explains nearly all of its misfit, and that change
adds or takes more energy than any error of the drag could.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dragmodel.estimation.screening.discontinuities import MODEL_ERROR, describe_jump
from dragmodel.estimation.screening.windows import (
    ResidualSeries,
    fit_with_jump,
    least_squares,
    misfit_without_jump,
    overlapping,
)
from dragmodel.estimation.solver.initial_orbit import period_at
from dragmodel.estimation.solver.linearisation import speed_equivalent
from dragmodel.estimation.solver.parameters import CD
from dragmodel.estimation.solver.problem import Discontinuity
from dragmodel.units import Floats

_POINTS, _POINTS_PER_REVOLUTION = 160, 12
"""A window of 13 revolutions: long enough for the drift to show, and short enough for the drag to hold still."""
_MARGIN = 6
"""The fewest positions on each side."""
_LEAST_MISFIT_M = 5.0
"""Errors of the forces leave as much in so long a window."""
_EXPLAINED, _SPOILT = 30.0, 1.2
"""Ratios of mean squares: misfit to what the burn leaves; with positions inside the burn to without them."""
_MORE_DRAG, _LESS_DRAG = 10.0, 3.0
"""The loss and the gain of speed that a storm or a change of attitude may mimic, in units of the modelled drag's."""


def find_faint_burns(series: ResidualSeries, known: Sequence[Discontinuity]) -> list[Discontinuity]:
    """Some that are not yet `known`."""
    found: list[Discontinuity] = []
    for window in _list_windows(series, known):
        is_new = not (found and series.seconds[window[0]] < found[-1].after)
        if is_new and (burn := _burn_in(series, window)):
            found.append(burn)
    return found


def find_likeliest_jump(series: ResidualSeries, known: Sequence[Discontinuity]) -> Discontinuity | None:
    """Find the jump that explains the largest part of a window's misfit, however small. The caller must verify it."""
    candidates = []
    for window in _list_windows(series, known):
        design, residuals = series.equations(window)
        split = _find_best_split(design, residuals)
        ratio = fit_with_jump(design, residuals, split, split + 1)[1] / max(series.misfit(window), 1e-12)
        candidates.append((ratio, window, split))
    if not candidates:
        return None
    _, window, split = min(candidates, key=lambda candidate: candidate[0])
    window = np.union1d(window, np.arange(window[split - 2], window[split + 3]))  # no thinning near the jump
    design, residuals = series.equations(window)
    ends = _bounds(design, residuals)
    if np.ptp(series.seconds[window[list(ends)]]) > _compute_period(series):  # it would only discard the misfit
        split = _find_best_split(design, residuals)
        ends = split, split + 1
    before, after = series.seconds[window[list(ends)]].tolist()
    jump = describe_jump(series, fit_with_jump(design, residuals, *ends)[0][:6], before, after, window)[0]
    return jump if jump.is_manoeuvre else replace(jump, size=None)  # the fit sizes a step better than a long window


def _compute_period(series: ResidualSeries) -> float:
    return period_at(float(np.linalg.norm(series.linear.orbit.variables[:, :3], axis=1).mean()))


def _list_windows(series: ResidualSeries, known: Sequence[Discontinuity]) -> list[NDArray[np.intp]]:
    """List the thinned windows between the `known` discontinuities that have room for a jump."""
    slots = series.seconds // (_compute_period(series) / _POINTS_PER_REVOLUTION)
    stretches = (stretch[np.unique(slots[stretch], return_index=True)[1]] for stretch in series.stretches(known))
    return [window for points in stretches if len(points) > 2 * _MARGIN for window in overlapping(points, _POINTS)]


def _find_best_split(design: Floats, residuals: Floats) -> int:
    """Return the index of the point after which a jump leaves the least misfit."""
    indices = range(_MARGIN - 1, len(design) - _MARGIN)
    return min(indices, key=lambda k: fit_with_jump(design, residuals, k, k + 1)[1])


def _burn_in(series: ResidualSeries, window: NDArray[np.intp]) -> Discontinuity | None:
    design, residuals = series.equations(window)
    if least_squares(design, residuals)[1] < _LEAST_MISFIT_M**2:
        return None
    ends = _bounds(design, residuals)
    change, left = fit_with_jump(design, residuals, *ends)
    if misfit_without_jump(design, residuals, *ends) < _EXPLAINED * left:
        return None
    before, after = series.seconds[window[list(ends)]].tolist()
    first, last = series.segments[window[[0, -1]]]
    variables = series.linear.orbit.variables[first]
    cd = np.abs(variables[6 + CD] + [0.0, change[12 + CD]]).max()  # as guessed, or as this window finds it
    drag = cd * np.abs(series.linear.drag_per_cd[first : last + 1]).max()
    speed = float(speed_equivalent(variables, change[:6]))
    duration = after - before + _compute_period(series)
    is_burn = abs(speed) > (MODEL_ERROR + (_LESS_DRAG if speed > 0 else _MORE_DRAG) * drag) * duration
    return Discontinuity(round((before + after) / 2, 3), before, after, True, None) if is_burn else None


def _bounds(design: Floats, residuals: Floats) -> tuple[int, int]:
    """The last point before the burn and the first after it, closing in from a revolution on each side."""

    def misfit(before: int, after: int) -> float:
        return fit_with_jump(design, residuals, before, after)[1] if before < after else math.inf

    first, last = _MARGIN - 1, len(design) - _MARGIN
    split = _find_best_split(design, residuals)
    ends = max(first, split - _POINTS_PER_REVOLUTION), min(last, split + 1 + _POINTS_PER_REVOLUTION)
    limit = _SPOILT * misfit(*ends)
    while True:
        least, closer = min((misfit(*pair), pair) for pair in ((ends[0] + 1, ends[1]), (ends[0], ends[1] - 1)))
        if least > limit:
            return ends
        ends = closer
