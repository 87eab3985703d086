"""The functions of place on which the correction depends.

Height enters mainly through NRLMSISE-00's own composition, so that one amplitude serves every height and flux.
"""

import math
from typing import NamedTuple

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.drhodz import ATOMIC_MASS, GAS_CONSTANT, ZL
from dragmodel.atmosphere.msis.basis import sum_of_angles
from dragmodel.atmosphere.thermo26.drivers import ANNUAL_COS, ANNUAL_SIN
from dragmodel.atmosphere.thermo26.extrapolation import TAPER_START, compute_effective_height
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.numerics.blocks import Block, load
from dragmodel.numerics.compile import inline
from dragmodel.numerics.lanes import Lanes, any_lane, cos, exp, minimum, plain, sin, sqrt, where

_PATTERN = ("P2", "summer", "diurnal_cos", "diurnal_sin", "semidiurnal_cos", "semidiurnal_sin")
SHAPES = (
    *("one", "heating", "helium", "height"),
    *_PATTERN,
    *(f"heating*{name}" for name in _PATTERN),
    *("P1", "auroral", "terdiurnal_cos", "terdiurnal_sin"),
    *("diurnal_cos*P2", "diurnal_sin*P2", "diurnal_cos*summer", "diurnal_sin*summer"),
    *("semidiurnal_cos*P2", "semidiurnal_sin*P2", "semidiurnal_cos*summer", "semidiurnal_sin*summer"),
)
"""The names of the amplitudes that `expansion` takes. P1 and P2 are Legendre's polynomials of sin(latitude)."""
SHAPE_ROWS = len(SHAPES)
VERTICAL_SHAPES = 4

_ONE, _HEATING, _HELIUM, _HEIGHT = range(VERTICAL_SHAPES)
_UNIFORM_PATTERN, _HEATING_PATTERN = map(SHAPES.index, ("P2", "heating*P2"))
_P1, _AURORAL, _TERDIURNAL = map(SHAPES.index, ("P1", "auroral", "terdiurnal_cos"))
_DIURNAL_BY_P2, _DIURNAL_BY_SUMMER, _SEMIDIURNAL_BY_P2, _SEMIDIURNAL_BY_SUMMER = (
    SHAPES.index(f"{tide}_cos*{factor}") for tide in ("diurnal", "semidiurnal") for factor in ("P2", "summer")
)

_USUAL_SENSITIVITY = 5.5
"""Of the logarithm of the density to that of the temperature: about its value at 400 km."""
_GRAVITY_AT_ZL = 9.45
_MAX_DESCENT = 10.0
"""In scale heights of hydrogen. It prevents overflow, and is reached only far above the end of the taper."""
_SOLSTICE = 2 * math.pi * 171 / 365.25
_DIPOLE_LATITUDE, _DIPOLE_LONGITUDE = math.radians(80.0), math.radians(-72.0)

Wave = tuple[Lanes, Lanes]


class Column(NamedTuple):
    """The shapes that describe where a point lies in the column of air."""

    heating: Lanes
    """Half the excess of the sensitivity: the scale heights above ZL, which magnify a change of temperature."""
    helium: Lanes
    """Twice the share of helium and hydrogen in the density."""
    height: Lanes
    """From -1.5 at ZL, through zero at 450 km, to 2 far above."""


class _Gas(NamedTuple):
    """Sums over the species, per m^3, with masses in atomic units."""

    mass: Lanes
    squared_mass: Lanes
    light_mass: Lanes
    """The mass of helium and hydrogen."""


@inline
def column_at(height: Lanes, air: Block, extrapolates: bool) -> Column:
    """From NRLMSISE-00's air at `height`, with the derivatives. With `extrapolates`, at the effective height."""
    inverse_temperature = 1.0 / load(air, rows.TEMPERATURE, 3)
    gas = _sum_species(air, 1.0)
    is_high = height > TAPER_START
    if extrapolates and any_lane(is_high):
        effective_height = where(is_high, compute_effective_height(height), height)
        descent = (_compute_potential(height) - _compute_potential(effective_height)) * inverse_temperature
        lower = _sum_species(air, exp(minimum(descent, _MAX_DESCENT)))
        gas = _Gas(
            where(is_high, lower.mass, gas.mass),
            where(is_high, lower.squared_mass, gas.squared_mass),
            where(is_high, lower.light_mass, gas.light_mass),
        )
        height = effective_height
    per_mass = 1.0 / gas.mass
    scale_heights = _compute_potential(height) * inverse_temperature
    rise = (height - 450e3) * (1 / 300e3)
    return Column(
        gas.squared_mass * per_mass * (0.5 * scale_heights) - 0.5 * _USUAL_SENSITIVITY,
        2.0 * gas.light_mass * per_mass,
        2.0 * rise / sqrt(1.0 + rise * rise),
    )


@inline
def _compute_potential(height: Lanes) -> Lanes:
    """Compute the geopotential above ZL over the gas constant, in kelvin per atomic unit of mass."""
    return (height - ZL) * (_GRAVITY_AT_ZL * (EQUATORIAL_RADIUS + ZL) / GAS_CONSTANT) / (EQUATORIAL_RADIUS + height)


@inline
def _sum_species(air: Block, gain: Lanes) -> _Gas:
    """Sum the species at the level of an isothermal column where hydrogen is `gain` times as dense as in `air`.

    A species of mass m is gain**m times as dense there. The minor species are given m = 2, which is a lower
    bound: anomalous oxygen, at 4,000 K, has that scale height in the coldest thermosphere.
    """
    hydrogen = load(air, rows.HYDROGEN, 3)
    helium = 4.0 * load(air, rows.HELIUM, 3)
    oxygen = 16.0 * load(air, rows.OXYGEN, 3)
    dinitrogen = 28.0 * load(air, rows.DINITROGEN, 3)
    dioxygen = 32.0 * load(air, rows.DIOXYGEN, 3)
    minor = load(air, rows.DENSITY, 3) * (1 / ATOMIC_MASS) - (hydrogen + helium + oxygen + dinitrogen + dioxygen)
    gain_2 = gain * gain
    gain_4 = gain_2 * gain_2
    gain_8 = gain_4 * gain_4
    gain_16 = gain_8 * gain_8
    hydrogen *= gain
    helium *= gain_4
    oxygen *= gain_16
    dinitrogen *= gain_16 * gain_8 * gain_4
    dioxygen *= gain_16 * gain_16
    return _Gas(
        hydrogen + helium + oxygen + dinitrogen + dioxygen + minor * gain_2,
        hydrogen + 4.0 * helium + 16.0 * oxygen + 28.0 * dinitrogen + 32.0 * dioxygen,
        hydrogen + helium,
    )


@inline
def without_slopes(column: Column) -> Column:
    """The compiler then drops the work of the derivatives."""
    return Column(plain(column.heating), plain(column.helium), plain(column.height))


@inline
def relative_sensitivity(column: Column) -> Lanes:
    """How much a change of temperature moves the density here, where it is 1 at about 400 km."""
    return 1.0 + column.heating * (2.0 / _USUAL_SENSITIVITY)


@inline
def vertical(amplitudes: Block, column: Column) -> Lanes:
    """The sum of the first `VERTICAL_SHAPES`, each times its amplitude."""
    by_gas = amplitudes[_HEATING] * column.heating + amplitudes[_HELIUM] * column.helium
    return amplitudes[_ONE] + amplitudes[_HEIGHT] * column.height + by_gas


@inline
def expansion(
    amplitudes: Block, drivers: Block, column: Column, latitude: Lanes, longitude: Lanes, solar_time: Lanes
) -> Lanes:
    """The sum of every shape times its amplitude."""
    x, ring = sin(latitude), cos(latitude)
    x2 = x * x
    p2 = 1.5 * x2 - 0.5
    summer = x * (drivers[ANNUAL_COS] * math.cos(_SOLSTICE) + drivers[ANNUAL_SIN] * math.sin(_SOLSTICE))
    # A wave that goes m times round the Earth carries cos(latitude)**m, and so is smooth at the poles.
    diurnal = ring * cos(solar_time), ring * sin(solar_time)
    semidiurnal = _sum_of_angles(diurnal, diurnal)
    magnetic = x * math.sin(_DIPOLE_LATITUDE) + ring * math.cos(_DIPOLE_LATITUDE) * cos(longitude - _DIPOLE_LONGITUDE)

    uniform = _pattern(amplitudes + _UNIFORM_PATTERN, p2, summer, diurnal, semidiurnal)
    uniform += amplitudes[_P1] * x
    uniform += amplitudes[_AURORAL] * magnetic**8 + _wave(
        amplitudes + _TERDIURNAL, _sum_of_angles(semidiurnal, diurnal)
    )
    uniform += _wave(amplitudes + _DIURNAL_BY_P2, diurnal) * (2.5 * x2 - 0.5)
    uniform += _wave(amplitudes + _SEMIDIURNAL_BY_P2, semidiurnal) * (3.5 * x2 - 0.5)
    by_summer = _wave(amplitudes + _DIURNAL_BY_SUMMER, diurnal) + _wave(
        amplitudes + _SEMIDIURNAL_BY_SUMMER, semidiurnal
    )
    uniform += 2.0 * summer * by_summer

    by_heating = column.heating * _pattern(amplitudes + _HEATING_PATTERN, p2, summer, diurnal, semidiurnal)
    return vertical(amplitudes, column) + uniform + by_heating


_sum_of_angles = inline(sum_of_angles)


@inline
def _wave(amplitudes: Block, wave: Wave) -> Lanes:
    return amplitudes[0] * wave[0] + amplitudes[1] * wave[1]


@inline
def _pattern(amplitudes: Block, p2: Lanes, summer: Lanes, diurnal: Wave, semidiurnal: Wave) -> Lanes:
    tides = _wave(amplitudes + 2, diurnal) + _wave(amplitudes + 4, semidiurnal)
    return amplitudes[0] * p2 + amplitudes[1] * summer + tides
