"""A force from bare times and states: at many of them, or at one with as little as can be in the way."""

import math

from dragmodel.earth.almanac_kernel import TAI
from dragmodel.earth.motion import AXIS_ROWS, INPUT_ROWS, OUTPUT_ROWS, PARAMETERS, POSITION
from dragmodel.numerics.blocks import Block, scratch
from dragmodel.numerics.compile import kernel
from dragmodel.numerics.lanes import lane
from dragmodel.numerics.routine import Settings, call, clear, routine
from dragmodel.units import Floats

GIVEN_ROWS = 7
"""TAI, the position and the velocity."""


@routine(almanac="routine", force="routine")
def at_times(settings: Settings, given: Block, outputs: Block, detail: int) -> None:
    inputs = scratch(INPUT_ROWS)
    call(settings.almanac, given, inputs, 0)
    for k in range(6):
        inputs[POSITION + k] = given[1 + k]
    call(settings.force, inputs, outputs, detail)


@kernel
def at_point(
    almanac: int,
    force: int,
    detail: int,
    result: Floats,
    tai: float,
    x: float,
    y: float,
    z: float,
    vx: float,
    vy: float,
    vz: float,
) -> bool:
    """Fill a row of `result` with the acceleration, and one with each derivative. Returns whether all are finite.

    The derivatives are those in the six directions of the state, then those in the force's parameters.
    """
    inputs, outputs = scratch(INPUT_ROWS), scratch(OUTPUT_ROWS)
    inputs[TAI] = tai
    call(almanac, inputs, inputs, 0)
    for k, value in enumerate((x, y, z, vx, vy, vz)):
        inputs[POSITION + k] = value
    clear(outputs, PARAMETERS + 3 * max(0, len(result) - AXIS_ROWS))
    call(force, inputs, outputs, detail)
    total = 0.0
    for k in range(len(result)):
        for axis in range(3):
            row = axis * AXIS_ROWS + k if k < AXIS_ROWS else PARAMETERS + 3 * (k - AXIS_ROWS) + axis
            result[k, axis] = lane(outputs[row], 0)
            total += result[k, axis]
    return math.isfinite(total)
