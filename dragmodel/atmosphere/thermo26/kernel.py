"""The routine of Thermo26.

    rho = rho_NRLMSISE-00 exp(fade(height) (limit(G) + trend)),    G = sum of c[shape, driver] shape(place) driver(time)

Every species takes the same factor, and the temperatures stay NRLMSISE-00's. Above 550 km, `extrapolation` applies.
"""

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.drhodz import by_formula
from dragmodel.atmosphere.rows import BY_HEIGHT, BY_LATITUDE, BY_LONGITUDE, DIRECTIONS
from dragmodel.atmosphere.thermo26.drivers import DRIVER_ROWS, fill_drivers, within
from dragmodel.atmosphere.thermo26.extrapolation import TAPER_START, compute_adjustment, compute_step
from dragmodel.atmosphere.thermo26.shapes import (
    SHAPE_ROWS,
    VERTICAL_SHAPES,
    Column,
    column_at,
    expansion,
    relative_sensitivity,
    vertical,
    without_slopes,
)
from dragmodel.numerics.blocks import Block, Table, load, scratch, store
from dragmodel.numerics.compile import inline
from dragmodel.numerics.lanes import Lanes, any_lane, exp, maximum, plain, slope, sqrt, variable, with_slope
from dragmodel.numerics.routine import Settings, call, routine
from dragmodel.units import YEAR

FADE_IN = (120e3, 220e3)
"""The measurements lie above 226 km, but for the last days of a few decays."""
_FADE_OUT_IN_FIT = (900e3, 2000e3)
"""The coefficients were fitted with this fade in place of `extrapolation`."""
TREND_ORIGIN = 26 * YEAR
"""The start of 2026, when every trend gives the same density."""
SCATTER = rows.EXTRAS
LEAST_SCATTER = 0.1
EXACT = -1
_UNMEASURED = (545e3, 900e3)
"""No single points lie this high. The scatter gains a part here, and where the correction fades in, by judgement."""
_SCATTER_BELOW, _SCATTER_ABOVE = 0.1, 0.2
_LIMIT = 1.75
"""G levels off smoothly here, at four fifths of this, so the correction stays between a quarter and four."""


@inline
def _fill_amplitudes(table: Table, shapes: int, drivers: Block, amplitudes: Block) -> None:
    """For each shape in turn, `table` has a count and then the coefficients of so many drivers."""
    position = 0
    for shape in range(shapes):
        count, total = int(table[position]), plain(0.0)
        for driver in range(count):
            total += table[position + 1 + driver] * drivers[driver]
        amplitudes[shape] = total
        position += 1 + count


@inline
def _factor(settings: Settings, fitted: Lanes, trend: Lanes, height: Lanes, column: Column) -> Lanes:
    held = within(fitted, (-_LIMIT, _LIMIT))
    limited = held - held**5 * (0.2 / _LIMIT**4)
    exponent = compute_step(height, FADE_IN) * (limited + trend * relative_sensitivity(column))
    if not settings.extrapolates:
        exponent -= compute_step(height, _FADE_OUT_IN_FIT) * exponent
    elif any_lane(height > TAPER_START):
        exponent += compute_adjustment(exponent, height, settings.offset)
    return exp(exponent)


@inline
def _scale(air: Block, factor: Lanes, detail: int) -> None:
    """The density and every species, with as many derivatives as are wanted."""
    if detail & rows.GRADIENT:
        store(air, rows.DENSITY, load(air, rows.DENSITY, DIRECTIONS) * factor, DIRECTIONS)
    else:
        air[rows.DENSITY] *= plain(factor)
    if detail & rows.COMPOSITION_GRADIENT:
        for row in range(rows.HELIUM, rows.EXOSPHERIC_TEMPERATURE, rows.QUANTITY_ROWS):
            store(air, row, load(air, row, DIRECTIONS) * factor, DIRECTIONS)
    elif detail & rows.COMPOSITION:
        for row in range(rows.HELIUM, rows.EXOSPHERIC_TEMPERATURE, rows.QUANTITY_ROWS):
            air[row] *= plain(factor)


@routine(
    msis="routine",
    memory_row="int",
    density="table",
    scatter="table",
    trend="float",
    formula="int",
    extrapolates="int",
    offset="float",
)
def thermo26(settings: Settings, point: Block, air: Block, detail: int) -> None:
    """`trend` is that of the logarithm of the density at 400 km, per second.

    A `formula` other than `EXACT` stands in for the gradient of NRLMSISE-00, and the correction adds its own DRHODZ.
    Without `extrapolates`, the expansion is evaluated at the true height everywhere, as it was in the fit.
    """
    with_gradient = detail & rows.GRADIENT
    extrapolates = settings.extrapolates != 0
    drivers, amplitudes = scratch(DRIVER_ROWS), scratch(SHAPE_ROWS)
    fill_drivers(point, point + settings.memory_row, drivers)
    _fill_amplitudes(settings.density, SHAPE_ROWS, drivers, amplitudes)
    call(settings.msis, point, air, detail | rows.COMPOSITION | (rows.COMPOSITION_GRADIENT if with_gradient else 0))
    trend = settings.trend * (point[rows.UTC] - TREND_ORIGIN)
    height, latitude, longitude = maximum(point[rows.HEIGHT], FADE_IN[0]), point[rows.LATITUDE], point[rows.LONGITUDE]
    if with_gradient:
        z = maximum(variable(point[rows.HEIGHT], BY_HEIGHT), FADE_IN[0])
        place = variable(latitude, BY_LATITUDE), variable(longitude, BY_LONGITUDE)
        sloping = column_at(z, air, extrapolates)
        total = expansion(amplitudes, drivers, sloping, *place, variable(point[rows.SOLAR_TIME], BY_LONGITUDE))
        factor, column = _factor(settings, total, trend, z, sloping), without_slopes(sloping)
        if settings.formula != EXACT:
            for row in range(0, rows.EXOSPHERIC_TEMPERATURE, rows.QUANTITY_ROWS):
                store(air, row, air[row], DIRECTIONS)
            drhodz = by_formula(settings.formula, point, air)
            store(air, rows.DENSITY, with_slope(air[rows.DENSITY], BY_HEIGHT, drhodz), DIRECTIONS)
            factor = with_slope(plain(factor), BY_HEIGHT, slope(factor, BY_HEIGHT))
    else:
        column = without_slopes(column_at(height, air, extrapolates))
        fitted = expansion(amplitudes, drivers, column, latitude, longitude, point[rows.SOLAR_TIME])
        factor = _factor(settings, fitted, trend, height, column)
    _scale(air, factor, detail)
    if detail & rows.COMPOSITION:
        _fill_amplitudes(settings.scatter, VERTICAL_SHAPES, drivers, amplitudes)
        below, above = 1.0 - compute_step(height, FADE_IN), compute_step(height, _UNMEASURED)
        unmeasured = _SCATTER_BELOW * below + _SCATTER_ABOVE * above
        air[SCATTER] = sqrt(LEAST_SCATTER**2 + unmeasured * unmeasured + exp(2.0 * vertical(amplitudes, column)))
