"""The routines between the sampler and a user's scalar function."""

import math
from functools import cache
from typing import Any

from dragmodel.atmosphere import rows
from dragmodel.numerics.blocks import Block, floats_at, scratch, table_at
from dragmodel.numerics.compile import inline
from dragmodel.numerics.lane_ir import WIDTH
from dragmodel.numerics.lanes import Lanes, floor
from dragmodel.numerics.routine import Routine, Settings, call, routine

INDEX_NAMES = ("f107", "f107_mean", "ap", "ap_3h")
ARGUMENT_NAMES = ("alt_km", "lat_deg", "lon_deg", "solar_time_h", "day_of_year", "seconds_since_2000", *INDEX_NAMES)
"""What a function may ask for, in the order of the rows of the block of arguments."""
_ALT_KM, _LAT_DEG, _LON_DEG, _SOLAR_TIME_H, _DAY_OF_YEAR, _SECONDS, _INDICES = range(7)
_ARGUMENT_ROWS = len(ARGUMENT_NAMES)


@inline
def _within_one_turn(angle: Lanes) -> Lanes:
    turns = angle * (0.5 / math.pi)
    return turns - floor(turns)


@routine(function="routine", indices="int")
def with_arguments(settings: Settings, point: Block, air: Block, detail: int) -> None:
    """Calls `function` on the block of arguments."""
    arguments = scratch(_ARGUMENT_ROWS)
    arguments[_ALT_KM] = point[rows.HEIGHT] / 1e3
    arguments[_LAT_DEG] = point[rows.LATITUDE] * (180 / math.pi)
    arguments[_LON_DEG] = 360.0 * _within_one_turn(point[rows.LONGITUDE] + math.pi) - 180.0
    arguments[_SOLAR_TIME_H] = 24.0 * _within_one_turn(point[rows.SOLAR_TIME])
    arguments[_DAY_OF_YEAR] = point[rows.DAY_OF_YEAR]
    arguments[_SECONDS] = point[rows.UTC]
    for k in range(settings.indices):
        arguments[_INDICES + k] = point[rows.INDICES + k]
    call(settings.function, arguments, air, detail)


_PADDED = {
    1: inline(lambda result: (float(result), 0.0, 0.0, 0.0)),
    2: inline(lambda result: (float(result[0]), float(result[1]), 0.0, 0.0)),
    4: inline(lambda result: (float(result[0]), float(result[1]), float(result[2]), float(result[3]))),
}


@cache
def compiled_caller(function: Any, argument_rows: tuple[int, ...], result_count: int) -> Routine:
    """The routine that runs a Numba function in each lane.

    An exception cannot leave a routine. So after one, or after a value that is no density, the block goes to the
    routine `in_python`, which calls the same function and reports what is wrong.
    """
    count, padded = len(argument_rows), _PADDED[result_count]

    @inline
    def attempt(arguments: tuple[float, ...]) -> tuple[float, float, float, float]:
        """A function of its own, since Numba misses the handler of a `try` inside the loop below."""
        try:
            return padded(function(*arguments))
        except Exception:
            return math.nan, 0.0, 0.0, 0.0

    @routine(in_python="routine")
    def each_lane(settings: Settings, arguments: Block, air: Block, detail: int) -> None:
        given, results = table_at(arguments, 0), table_at(air, 0)
        chosen = table_at(scratch(_ARGUMENT_ROWS), 0)
        sound = True
        for lane in range(WIDTH):
            for k in range(count):
                chosen[k] = given[argument_rows[k] * WIDTH + lane]
            values = attempt(floats_at(chosen, count))
            sound &= values[0] >= 0.0 and math.isfinite(values[0] + values[1] + values[2] + values[3])
            for row in range(rows.QUANTITY_ROWS):
                results[row * WIDTH + lane] = values[row]
        if not sound:
            call(settings.in_python, arguments, air, detail)

    return each_lane
