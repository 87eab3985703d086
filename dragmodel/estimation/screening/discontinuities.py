"""Finding manoeuvres, and steps where two orbit solutions were joined, in a series of positions.

Short windows of the residuals are fitted with a free orbit, a free Cd and a free constant acceleration, which absorb
every smooth error. A window that fits far worse than is usual, and far better once the state may jump, holds a jump.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.state import GM
from dragmodel.estimation.screening.windows import (
    MARGIN,
    SHORTEST_WINDOW,
    ResidualSeries,
    fit_with_jump,
    misfit_without_jump,
)
from dragmodel.estimation.solver.problem import Discontinuity
from dragmodel.units import Floats

_WINDOWS = (SHORTEST_WINDOW, 48, 192)
"""Positions. Short windows tell close burns apart, and long ones find weak burns in noise."""
_LONG_GAP = 0.7
"""Radians of the orbit, beyond which a jump cannot be followed through a gap as straight motion."""
_RARE = 4
"""What spoils more windows than this, and a twentieth of them all, is a habit of the data and no jump."""
_UNUSUAL, _EXPLAINED, _QUIET = 30.0, 20.0, 10.0
"""Ratios of mean squares: misfit to those that recur; misfit to what a jump leaves; what is left to the usual one."""
_ABRUPT = 1.5
"""The ratio that `_EXPLAINED` is, for the few positions on each side of a step."""
_LEAST_SPEED = 8e-4
"""m/s. A step counts as its size times the mean motion, so the least is about a metre: the joins
of a precise orbit are smaller, and starting afresh at each would only weaken the fit."""
MODEL_ERROR = 2e-7
"""m/s^2: how wrong the forces other than drag may be."""
_SAME_BURN = 600.0
"""s. Jumps closer than this are parts of one long burn."""


def find_discontinuities(series: ResidualSeries, known: Sequence[Discontinuity]) -> list[Discontinuity]:
    """Some that are not yet `known`. A jump spoils the linearisation around it, so one close by waits for the next."""
    found: list[Discontinuity] = []
    for length in _WINDOWS:
        windows = series.windows(length, known)
        if len(windows) < 4:
            continue
        misfits = np.array([series.misfit(window) for window in windows])
        worst_first = np.argsort(-misfits)
        recurring = misfits[worst_first[min(_RARE + len(windows) // 20, 3 * len(windows) // 4)]]
        usual = min(recurring, float(np.median(misfits)))
        for k in worst_first[: np.count_nonzero(misfits > _UNUSUAL * recurring)]:
            first, last = series.segments[windows[k][[0, -1]]]
            if not any(first - 1 <= series.linear.orbit.segment_of(np.array(jump.time)) <= last + 1 for jump in found):
                jump = _jump_in(series, windows[k], usual)
                found += [jump] if jump else []
    return found


def _is_noticeable(state: Floats, change: Floats, least_speed: float) -> bool:
    rate = np.linalg.norm(state[3:]) / np.linalg.norm(state[:3])
    return bool(max(np.linalg.norm(change[3:]), rate * np.linalg.norm(change[:3])) > least_speed)


def compute_equivalent_impulse(state: Floats, change: Floats) -> float:
    """Compute the size in m/s of the along-track impulse with the same change of energy, for a `change` of any size."""
    radii, speeds = np.linalg.norm(np.reshape([state, state + change], (2, 2, 3)), axis=2).T
    return float(abs(np.diff(speeds**2 / 2 - GM / radii)[0]) / speeds[0])


def is_time_shift(state: Floats, change: Floats, gap: float) -> bool:
    """Whether a change of state only moves the satellite along its orbit, as a clock's jump does.

    So does a burn early or late in a long `gap` (s), by a drift of three times its delta-v for up to half of the gap.
    """
    r, v = state[:3], state[3:]
    radius, shift = np.linalg.norm(r), change[:3] @ v / (v @ v)
    if 3 * compute_equivalent_impulse(state, change) * gap > np.linalg.norm(change[:3]):
        return False
    left = change - shift * np.concatenate([v, -GM * r / radius**3])
    return not _is_noticeable(state, left, float(abs(shift) * GM / radius**2 / 5))


def merged(jumps: list[Discontinuity]) -> tuple[Discontinuity, ...]:
    """In order of time. Those that follow one another closely are parts of one long burn."""
    result: list[Discontinuity] = []
    for jump in sorted(jumps, key=lambda jump: jump.time):
        if result and jump.before - result[-1].after < _SAME_BURN:
            last = result.pop()
            before, after = min(last.before, jump.before), max(last.after, jump.after)
            if last.is_manoeuvre or jump.is_manoeuvre:
                jump = Discontinuity(round((before + after) / 2, 3), before, after, True, None)
            else:
                jump = replace(last, after=after)
        result.append(jump)
    return tuple(result)


def _jump_in(series: ResidualSeries, window: NDArray[np.intp], usual: float) -> Discontinuity | None:
    """Positions next to the jump are left out until the rest fit well, since a burn takes time."""
    if series.misfit(window) < series.curvature(window) ** 2:
        return None
    design, residuals = series.equations(window)
    seconds = series.seconds[window]

    def with_jump(first_after: int, left_out: int) -> tuple[Floats, float]:
        return fit_with_jump(design, residuals, first_after - 1 - left_out, first_after + left_out)

    after = min(range(MARGIN, len(window) - MARGIN + 1), key=lambda k: with_jump(k, 0)[1])
    room = min(after - MARGIN, len(window) - MARGIN - after, len(window) // 6)
    left_out = next((k for k in range(room + 1) if with_jump(after, k)[1] < _QUIET * usual), None)
    if left_out is None:
        return None
    change, left = with_jump(after, left_out)
    ends = after - 1 - left_out, after + left_out
    if misfit_without_jump(design, residuals, *ends) < _EXPLAINED * max(left, usual):
        return None
    first, last = seconds[list(ends)].tolist()
    jump, exceeds_force_errors = describe_jump(series, change[:6], first, last, window)
    return jump if exceeds_force_errors and (jump.is_manoeuvre or _is_abrupt(design, residuals, *ends)) else None


def describe_jump(
    series: ResidualSeries, change: Floats, before: float, after: float, window: NDArray[np.intp]
) -> tuple[Discontinuity, bool]:
    """Return the jump that equals a change of the state at the start of the window's first segment, and whether it
    exceeds what the errors of the forces could build up within the window."""
    orbit, middle = series.linear.orbit, round((before + after) / 2, 3)
    own = int(orbit.segment_of(np.array(middle)))
    for k in range(series.segments[window[0]], own):
        change = series.linear.transitions[k, :, :6] @ change
    gap = after - before
    (state,), (derivatives,) = orbit.integrate(own, np.array([middle]))
    change = derivatives[:, :6] @ change
    rate = np.linalg.norm(state[3:]) / np.linalg.norm(state[:3])
    distance, speed = float(np.linalg.norm(change[:3])), float(np.linalg.norm(change[3:]))
    first, last = series.seconds[window[[0, -1]]]
    steady = MODEL_ERROR * (gap + last - first) / 2
    # All the drag in the window may be wrong, and at a perigee it comes at once, as a burn does.
    limit = (_LEAST_SPEED + steady + series.speed_lost(first, last)) * (1 + 1.5 * rate * gap)
    if rate * gap > _LONG_GAP:
        jump = Discontinuity(middle, before, after, True, None)
    elif distance > speed * max(gap, _LONG_GAP / 3 / rate):
        jump = Discontinuity(middle, before, after, False, distance)
    else:
        meeting = middle - change[:3] @ change[3:] / speed**2  # when the two orbits are closest
        time = round(float(np.clip(meeting, before + gap / 100, after - gap / 100)), 3)
        jump = Discontinuity(time, before, after, True, speed)
    return jump, _is_noticeable(state, change, limit)


def _is_abrupt(design: Floats, residuals: Floats, last_before: int, first_after: int) -> bool:
    """A true step shows in the nearest positions; one that stands in for a sudden change of drag does not."""
    first = max(0, last_before + 1 - 2 * MARGIN)
    near = slice(first, first_after + 2 * MARGIN)
    local = design[near], residuals[near], last_before - first, first_after - first
    return misfit_without_jump(*local) > _ABRUPT * fit_with_jump(*local)[1]
