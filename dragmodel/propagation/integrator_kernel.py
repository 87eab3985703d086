"""The integrator's main loop: step sizes, outputs and stopping."""

import math

from dragmodel.earth.motion import INPUT_ROWS, OUTPUT_ROWS, PARAMETERS, POSITION, VELOCITY, X_AXIS, Y_AXIS, Z_AXIS
from dragmodel.numerics.blocks import Table, block_at, scratch, table_at
from dragmodel.numerics.compile import inline, kernel, subroutine
from dragmodel.numerics.lanes import lane_sum
from dragmodel.numerics.routine import call, clear
from dragmodel.numerics.vectors import dot, norm, read
from dragmodel.propagation.collocation import FIELD_ROWS, GROUPS, WEIGHT_ROWS, advance, find_weights
from dragmodel.propagation.events import reentry_fraction
from dragmodel.propagation.pulse_kernel import find_pulse_edge
from dragmodel.propagation.step import ACCEPTED, CROSSES_SWITCH, attempt
from dragmodel.propagation.variational import apply_jumps, solve_column
from dragmodel.propagation.workspace import ACCELERATIONS, INPUTS, WORK_ROWS, Problem
from dragmodel.units import Floats

PAUSED, REENTERED, STALLED = range(3)
_ATTEMPTS_PER_CALL = 400
"""Returning to Python this often lets Ctrl-C through."""
_LONGEST_ARC = 2.0
"""Radians of a circular orbit in one step. Beyond it Picard iteration slows down."""
_SHORTEST_STEP = 1e-7
_RUNGS_PER_OCTAVE = 5
_SAME_TIME = 1e-6
_PAST_REENTRY = 0.5
"""Seconds. The last step ends this soon after re-entry, since the dense air beyond would spoil its interpolation."""


@inline
def _next_length(length: float, error: float) -> float:
    """The step that brings the error to the allowance, were the method of order 16.

    It is rounded down to a ladder of lengths. Neighbouring orbits then take the same steps and make the same errors,
    which keeps their difference smooth.
    """
    wanted = length * min(2.0, max(0.3, 0.98 * (error + 1e-300) ** (-1 / 16)))
    return 2.0 ** (math.floor(_RUNGS_PER_OCTAVE * math.log2(wanted)) / _RUNGS_PER_OCTAVE)


@subroutine
def _interpolate(problem: Problem, columns: Table, step: float, fraction: float, results: Table) -> None:
    weights = scratch(WEIGHT_ROWS)
    find_weights(problem.tables, fraction, weights)
    for column in range(problem.columns):
        acceleration = problem.work + (ACCELERATIONS + column * FIELD_ROWS)
        advance(weights, table_at(columns, 6 * column), step, fraction, acceleration, table_at(results, 6 * column))


@subroutine
def _raised(problem: Problem, step: float, fraction: float) -> float:
    """What the gauged force f adds to the semi-major axis a in a fraction of the step: da/dt = 2 a^2 (f . v) / GM."""
    weights, outputs = scratch(WEIGHT_ROWS), scratch(OUTPUT_ROWS)
    find_weights(problem.tables, fraction, weights)
    mean_rate = 0.0
    for group in range(GROUPS):
        inputs = problem.work + (INPUTS + group * INPUT_ROWS)
        clear(outputs, PARAMETERS)
        call(problem.gauge, inputs, outputs, 0)
        v, f = read(inputs + VELOCITY), (outputs[X_AXIS], outputs[Y_AXIS], outputs[Z_AXIS])
        a = 1.0 / (2.0 / norm(read(inputs + POSITION)) - dot(v, v) / problem.gm)
        mean_rate += lane_sum(weights[group] * (2.0 * a * a * dot(f, v) / problem.gm))
    return step * mean_rate


@kernel
def integrate(
    tables: Floats,
    handles: tuple[int, int, int, int],
    counts: tuple[int, int, int],
    constants: tuple[float, float, float],
    origin: float,
    floor: float,
    stops: Floats,
    times: Floats,
    results: Floats,
    columns: Floats,
    sides: Floats,
    time: float,
    preferred: float,
    written: int,
) -> tuple[int, float, float, int, float]:
    """Carry `columns` from `time` towards the last of `stops`, ending a step at each, and fill `results` at `times`.

    Times count from the `tai` count `origin`, in the order of travel. `preferred` is the length of step to try, and
    `written` the number of results so far. Returns the outcome, those last three for the next call, and how far the
    gauged force raised the orbit. `sides` carries the signs of the force's switches from call to call.
    """
    almanac, force, gauge, scanner = handles
    work = scratch(WORK_ROWS)
    problem = Problem(block_at(tables, 0), work, almanac, force, gauge, *counts, len(columns), *constants)
    state = table_at(columns, 0)
    direction = 1.0 if stops[-1] > time else -1.0
    stop, switch_distance, raised = 0, math.inf, 0.0
    for _ in range(_ATTEMPTS_PER_CALL):
        while stop < len(stops) - 1 and direction * (stops[stop] - time) < _SAME_TIME:
            stop += 1
        remaining = abs(stops[stop] - time)
        if remaining == 0.0:
            break
        distance = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
        preferred = min(preferred, _LONGEST_ARC * math.sqrt(distance**3 / problem.gm))
        length = min(remaining / math.ceil(remaining / preferred), switch_distance)
        end = stops[stop] if length == remaining else time + direction * length
        step = end - time
        outcome, figure = attempt(problem, origin + time, state, step)
        if outcome == CROSSES_SWITCH:
            switch_distance = figure * length
            continue
        if outcome != ACCEPTED:
            preferred = _next_length(length, figure)
            if preferred < _SHORTEST_STEP:
                return STALLED, time, preferred, written, raised
            continue
        fraction = min(1.0, reentry_fraction(problem, state, step, floor))
        if (1.0 - fraction) * length > 2 * _PAST_REENTRY:
            switch_distance = fraction * length + _PAST_REENTRY
            continue
        pulse_edge = find_pulse_edge(scanner, problem, origin + time, step)
        if pulse_edge < 1.0:
            switch_distance = pulse_edge * length
            continue
        # A step that a stop or a switch cut short says little about longer ones.
        preferred = _next_length(length, figure) if length > preferred / 2 else preferred
        switch_distance = math.inf

        if problem.gauge:
            raised += _raised(problem, step, fraction)
        if problem.columns > 1:
            apply_jumps(problem, origin + time, direction, table_at(sides, 0), state)
        for column in range(1, problem.columns):
            solve_column(problem, column, table_at(state, 6 * column), step)
        end = end if fraction == 1.0 else time + fraction * step
        while written < len(times) and direction * (times[written] - end) <= 0:
            _interpolate(problem, state, step, (times[written] - time) / step, table_at(results[written], 0))
            written += 1
        _interpolate(problem, state, step, fraction, state)
        time = end
        if fraction < 1.0:
            return REENTERED, time, preferred, written, raised
    return PAUSED, time, preferred, written, raised
