"""Finding small jumps of a receiver's clock, which move every later position along the track by the same time.

Such a step has so few parameters that it can be found in noise which hides a general discontinuity.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.frames import orbit_axes
from dragmodel.estimation.screening.windows import ResidualSeries, fit_with_jump, least_squares
from dragmodel.estimation.solver.problem import Discontinuity
from dragmodel.estimation.solver.state_changes import ClockStep

_WINDOWS, _MARGIN = (192, 48), 4
"""Positions in a window, and the fewest on each side of a step. A long window tells a step in a gap from a burn, and a
short one stays quiet enough to show a step among precise positions."""
_SIGNIFICANT = 100.0
"""The least fall of chi-square, or ten sigmas. A general jump that lowers it by a quarter as much again is no step."""
_LEAST_STEP = 2.0
"""In sigmas of one position. A receiver's error may step by less whenever it changes satellites."""
_MIN_MISFIT_M = 0.02
"""The smallest step that is reported, of a metre, leaves several times this RMS in any window."""
_QUIET = 3.0
"""The most that may be left, over the variance of the noise."""
LONGEST_SHIFT = 1.0
"""s. Beyond this the orbit starts afresh instead."""


def find_clock_steps(series: ResidualSeries, known: Sequence[Discontinuity]) -> list[Discontinuity]:
    """Some that are not yet `known`."""
    found: list[Discontinuity] = []
    noise = series.white_noise
    min_misfit = max(1.1 * noise**2, _MIN_MISFIT_M**2)
    for length in _WINDOWS:
        for window in series.windows(length, known):
            first, last = series.seconds[window[[0, -1]]]
            is_new = not any(first < step.time < last for step in found)
            if is_new and series.misfit(window) > min_misfit and (step := _step_in(series, window, noise)):
                found.append(step)
    return found


def _step_in(series: ResidualSeries, window: NDArray[np.intp], noise: float) -> Discontinuity | None:
    design, residuals = series.equations(window)
    r, v = np.hsplit(series.states[window], 2)
    columns = orbit_axes(r, v) @ np.stack([v, np.cross([0.0, 0.0, 1.0], r)], axis=2)
    later = np.arange(len(window)) >= np.arange(_MARGIN, len(window) - _MARGIN + 1)[:, None]
    # With the orbit's own parameters projected out, every place for the step can be tried at once.
    basis = np.linalg.qr(design.reshape(residuals.size, -1))[0]
    trials = (later[..., None] * columns[..., 0]).reshape(len(later), -1)
    trials -= trials @ basis @ basis.T
    best = int(np.argmax((trials @ residuals.ravel()) ** 2 / (trials**2).sum(axis=1)))
    solution, left = least_squares(np.concatenate([columns * later[best, :, None, None], design], axis=2), residuals)
    first_after, freedom = _MARGIN + best, residuals.size - design.shape[2]
    gain = (series.misfit(window) / max(left, 1e-12) - 1) * freedom
    size = float(abs(solution[0]) * np.linalg.norm(v[first_after]))
    if gain < _SIGNIFICANT or left > _QUIET * noise**2 or size < max(_LEAST_STEP * noise, 1.0):
        return None
    general = fit_with_jump(design, residuals, first_after - 1, first_after)[1]
    before, after = series.seconds[window[[first_after - 1, first_after]]].tolist()
    if (left / max(general, 1e-12) - 1) * freedom > _SIGNIFICANT / 4 or abs(solution[0]) > LONGEST_SHIFT:
        return None
    return Discontinuity(round((before + after) / 2, 3), before, after, False, None, ClockStep())
