"""Finding what a user's force does between the nodes of a step, which can be two minutes apart.

The force is sampled along the step at its `resolution_s`, and compared with the polynomial through its values at the
nodes. The step must end where the two start or cease to differ. This is a routine, so that a run without a
`CustomForce` does not compile it.
"""

import math
from typing import NamedTuple

from dragmodel.earth.almanac_kernel import TAI
from dragmodel.earth.motion import INPUT_ROWS, OUTPUT_ROWS, PARAMETERS, POSITION, VELOCITY, X_AXIS, Y_AXIS, Z_AXIS
from dragmodel.numerics.blocks import Block, block_at, scratch, table_at
from dragmodel.numerics.compile import inline, subroutine
from dragmodel.numerics.lane_ir import WIDTH
from dragmodel.numerics.lanes import Lanes, lane, lane_numbers, minimum, plain
from dragmodel.numerics.routine import Settings, call, clear, routine
from dragmodel.numerics.vectors import Vector3, add, norm, read, scale, subtract, write
from dragmodel.propagation.accuracy import spectral_tail
from dragmodel.propagation.collocation import FIELD_ROWS, GROUPS, NODES, SPECTRUM, product, write_field
from dragmodel.propagation.events import NEVER
from dragmodel.propagation.workspace import INPUTS, Problem

# Indices in the one row that `scan_step` gets as its outputs. It writes the last and reads the others.
_START_TAI, _STEP, _TOLERANCE, _ALMANAC, _FRACTION = range(5)
_POSITIONS, _VELOCITIES, _ACCELERATIONS, _SERIES_ROWS = range(0, 4 * FIELD_ROWS, FIELD_ROWS)

_END_MARGIN_S = 2e-6
"""The first and the last sample lie this far inside the step, so that a jump at either end is not sampled across."""
_LOCATION_PRECISION_S = _END_MARGIN_S / 4
_THRESHOLD_FACTOR = 20.0
"""The smallest difference that counts, over the sum of the tolerance and the polynomial's truncation error."""
_RELATIVE_ROUNDING = 1e-9


class _Scan(NamedTuple):
    """One step, and the force that is sampled along it."""

    series: Block
    """Three fields of Legendre coefficients: the position, the velocity and the force's acceleration."""
    force: int
    almanac: int
    start_tai: float
    step: float
    threshold: float


@inline
def _compute_acceleration(force: int, inputs: Block, outputs: Block) -> Vector3:
    clear(outputs, PARAMETERS)
    call(force, inputs, outputs, 0)
    return outputs[X_AXIS], outputs[Y_AXIS], outputs[Z_AXIS]


@subroutine
def _sum_series(field: Block, fractions: Lanes) -> Vector3:
    """Evaluate a field of Legendre coefficients at fractions of the step, by Bonnet's recurrence."""
    coefficients = table_at(field, 0)
    x = 2.0 * fractions - 1.0
    previous = plain(0.0)
    current = plain(1.0)
    total = (plain(0.0), plain(0.0), plain(0.0))
    for k in range(NODES):
        total = add(total, scale(current, (coefficients[k], coefficients[NODES + k], coefficients[2 * NODES + k])))
        previous, current = current, (2 * k + 1) / (k + 1) * x * current - k / (k + 1) * previous
    return total


@subroutine
def _compute_excess(scan: _Scan, fractions: Lanes) -> Lanes:
    """Return the force's distance from its polynomial, less the threshold. It is NaN after an exception."""
    inputs = scratch(INPUT_ROWS)
    inputs[TAI] = scan.start_tai + scan.step * fractions
    call(scan.almanac, inputs, inputs, 0)
    write(inputs + POSITION, _sum_series(scan.series + _POSITIONS, fractions))
    write(inputs + VELOCITY, _sum_series(scan.series + _VELOCITIES, fractions))
    interpolated = _sum_series(scan.series + _ACCELERATIONS, fractions)
    actual = _compute_acceleration(scan.force, inputs, scratch(OUTPUT_ROWS))
    return norm(subtract(actual, interpolated)) - _RELATIVE_ROUNDING * norm(actual) - scan.threshold


@subroutine
def _find_change(scan: _Scan, low: float, spacing: float, count: int, differs_at_low: bool) -> int:
    """Return the first index from 1 to `count` whose sample is not like that at `low`, or 0 if there is none."""
    for first in range(1, count + 1, WIDTH):
        excess = _compute_excess(scan, low + spacing * minimum(first + lane_numbers(), float(count)))
        for offset in range(WIDTH):
            if (lane(excess, offset) > 0) != differs_at_low:
                return first + offset
    return 0


@routine(force="routine", resolution_s="float", tables="table")
def scan_step(settings: Settings, work: Block, outputs: Block, detail: int) -> None:
    """Write the fraction of the accepted step in `work` at which `force` first leaves or rejoins its polynomial."""
    arguments = table_at(outputs, 0)
    tables = block_at(settings.tables, 0)
    at_nodes = scratch(_SERIES_ROWS)
    series = scratch(_SERIES_ROWS)
    for group in range(GROUPS):
        inputs = work + (INPUTS + group * INPUT_ROWS)
        write_field(at_nodes + _POSITIONS, group, read(inputs + POSITION))
        write_field(at_nodes + _VELOCITIES, group, read(inputs + VELOCITY))
        acceleration = _compute_acceleration(settings.force, inputs, scratch(OUTPUT_ROWS))
        write_field(at_nodes + _ACCELERATIONS, group, acceleration)
    for row in range(0, _SERIES_ROWS, FIELD_ROWS):
        for group in range(GROUPS):
            write_field(series + row, group, product(tables + SPECTRUM, at_nodes + row, group))
    threshold = _THRESHOLD_FACTOR * (arguments[_TOLERANCE] + spectral_tail(tables, at_nodes + _ACCELERATIONS)[0])
    scan = _Scan(series, settings.force, int(arguments[_ALMANAC]), arguments[_START_TAI], arguments[_STEP], threshold)

    duration = abs(scan.step)
    low = _END_MARGIN_S / duration
    count = math.floor(duration / settings.resolution_s) + 1
    spacing = (1.0 - 2.0 * low) / count
    differs_at_start = lane(_compute_excess(scan, plain(low)), 0) > 0
    index = _find_change(scan, low, spacing, count, differs_at_start)
    if not index:
        arguments[_FRACTION] = 0.5 if differs_at_start else NEVER
        return
    low += (index - 1) * spacing
    while spacing * duration > _LOCATION_PRECISION_S:
        spacing /= WIDTH
        low += ((_find_change(scan, low, spacing, WIDTH, differs_at_start) or WIDTH) - 1) * spacing
    arguments[_FRACTION] = low


@inline
def find_pulse_edge(scanner: int, problem: Problem, start_tai: float, step: float) -> float:
    """Return the fraction at which an accepted step must end, or `NEVER`. `scanner` is a `scan_step` handle or 0."""
    if not scanner or abs(step) < 4 * _END_MARGIN_S:
        return NEVER
    row = scratch(1)
    arguments = table_at(row, 0)
    arguments[_START_TAI] = start_tai
    arguments[_STEP] = step
    arguments[_TOLERANCE] = problem.tolerance
    arguments[_ALMANAC] = problem.almanac
    call(scanner, problem.work, row, 0)
    return arguments[_FRACTION]
