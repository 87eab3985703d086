"""The routines between an integrator and a user's function of one state."""

import math
from functools import cache
from typing import Any

import numpy as np
from numba import carray

from dragmodel.earth.almanac_kernel import MOON, SUN, TAI
from dragmodel.earth.motion import (
    ACCELERATION_ROWS,
    AXIS_ROWS,
    BY_VX,
    BY_X,
    MOST_PARAMETERS,
    PARAMETERS,
    PARTIALS,
    POSITION,
    STATE_DIRECTIONS,
    SWITCHES_ONLY,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
)
from dragmodel.numerics.blocks import Block, Table, floats_at, scratch, table_at
from dragmodel.numerics.compile import inline, subroutine
from dragmodel.numerics.lane_ir import WIDTH
from dragmodel.numerics.routine import Routine, Settings, call, routine

# Rows of the block of arguments. The function's results are laid out as a force's first `ACCELERATION_ROWS`.
SECONDS = 0
VECTORS = 1  # three rows each: the position, the velocity, the Sun and the Moon
_VELOCITY, _SUN, _MOON, VALUES = range(VECTORS + 3, VECTORS + 15, 3)  # the last holds the parameters
ARGUMENT_ROWS = VALUES + MOST_PARAMETERS

_POSITION_STEP, _VELOCITY_STEP = 1.0, 1e-2
_RELATIVE_STEP, _STEP_AT_ZERO = 1e-4, 1e-8


@subroutine
def _difference(function: int, arguments: Block, row: int, step: float, slopes: Block, spacing: int) -> None:
    """The acceleration's central difference in one argument, written to three rows that lie `spacing` apart."""
    above, below, centre = scratch(ACCELERATION_ROWS), scratch(ACCELERATION_ROWS), arguments[row]
    arguments[row] = centre + step
    call(function, arguments, above, 0)
    arguments[row] = centre - step
    call(function, arguments, below, 0)
    arguments[row] = centre
    for axis in range(3):
        slopes[axis * spacing] = (above[axis * AXIS_ROWS] - below[axis * AXIS_ROWS]) / (2.0 * step)


@routine(function="routine", origin="float", count="int", values="table", derivatives="int")
def custom(settings: Settings, inputs: Block, outputs: Block, detail: int) -> None:
    """Calls `function` on the block of arguments, and differences it for the partials that it does not give."""
    if detail & SWITCHES_ONLY:
        return
    arguments = scratch(ARGUMENT_ROWS)
    arguments[SECONDS] = inputs[TAI] - settings.origin
    for k in range(3):
        arguments[_SUN + k], arguments[_MOON + k] = inputs[SUN + k], inputs[MOON + k]
    for k in range(STATE_DIRECTIONS):
        arguments[VECTORS + k] = inputs[POSITION + k]
    for k in range(settings.count):
        arguments[VALUES + k] = settings.values[k]
    call(settings.function, arguments, outputs, 0)
    if not detail & PARTIALS:
        return
    for k in range(0 if settings.derivatives else STATE_DIRECTIONS):
        step = _POSITION_STEP if k < 3 else _VELOCITY_STEP
        _difference(settings.function, arguments, VECTORS + k, step, outputs + (1 + k), AXIS_ROWS)
    for k in range(settings.count):
        step = _RELATIVE_STEP * abs(settings.values[k]) if settings.values[k] else _STEP_AT_ZERO
        _difference(settings.function, arguments, VALUES + k, step, outputs + (PARAMETERS + 3 * k), 1)


@inline
def _store_acceleration(acceleration: Any, results: Table) -> bool:
    """Into one lane. Returns whether it is three finite numbers."""
    if len(acceleration) != 3:
        return False
    results[X_AXIS * WIDTH], results[Y_AXIS * WIDTH] = acceleration[0], acceleration[1]
    results[Z_AXIS * WIDTH] = acceleration[2]
    return math.isfinite(acceleration[0] + acceleration[1] + acceleration[2])


@inline
def _store_with_partials(result: Any, results: Table) -> bool:
    acceleration, by_position, by_velocity = result
    if by_position.shape != (3, 3) or by_velocity.shape != (3, 3):
        return False
    total = 0.0
    for axis in range(3):
        for k in range(3):
            results[(axis * AXIS_ROWS + 1 + BY_X + k) * WIDTH] = by_position[axis, k]
            results[(axis * AXIS_ROWS + 1 + BY_VX + k) * WIDTH] = by_velocity[axis, k]
            total += by_position[axis, k] + by_velocity[axis, k]
    return _store_acceleration(acceleration, results) and math.isfinite(total)


_LEADING = {
    2: inline(lambda x: (x[SECONDS], x[VECTORS:_VELOCITY], x[_VELOCITY:_SUN])),
    3: inline(lambda x: (x[SECONDS], x[VECTORS:_VELOCITY], x[_VELOCITY:_SUN], x[_SUN:_MOON])),
    4: inline(lambda x: (x[SECONDS], x[VECTORS:_VELOCITY], x[_VELOCITY:_SUN], x[_SUN:_MOON], x[_MOON:VALUES])),
}
"""The time and the first so many vectors, from one lane's arguments."""


@cache
def compiled_caller(function: Any, vector_count: int, value_count: int, derivatives: bool) -> Routine:
    """The routine that runs a Numba function in each lane.

    An exception cannot leave a routine. So after one, or after a result that is no acceleration, the block goes to the
    routine `in_python`, which calls the same function and reports what is wrong.
    """
    leading, store = _LEADING[vector_count], _store_with_partials if derivatives else _store_acceleration
    used, spacing = VALUES + value_count, 1 if derivatives else AXIS_ROWS
    trailing = inline((lambda x: floats_at(table_at(x, VALUES), value_count)) if value_count else (lambda x: ()))

    @inline
    def attempt(lane_arguments: np.ndarray, results: Table) -> bool:
        """Call the function in one lane. Returns False after an exception or an invalid result."""
        try:
            return store(function(*(leading(lane_arguments) + trailing(lane_arguments))), results)
        except Exception:
            return False

    @routine(in_python="routine")
    def each_lane(settings: Settings, arguments: Block, outputs: Block, detail: int) -> None:
        given, results = table_at(arguments, 0), table_at(outputs, 0)
        chosen = carray(table_at(scratch(ARGUMENT_ROWS), 0), used)
        for lane in range(WIDTH):
            repeated = lane > 0  # one point fills all the lanes
            for row in range(used):
                chosen[row] = given[row * WIDTH + lane]
                repeated = repeated and chosen[row] == given[row * WIDTH + lane - 1]
            if repeated:
                for row in range(0, ACCELERATION_ROWS, spacing):
                    results[row * WIDTH + lane] = results[row * WIDTH + lane - 1]
            elif not attempt(chosen, table_at(results, lane)):
                call(settings.in_python, arguments, outputs, detail)
                return

    return each_lane
