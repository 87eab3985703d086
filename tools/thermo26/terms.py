"""The value of every term at the observations, taken from the model's own kernel functions."""

from typing import NamedTuple

import numpy as np

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.batch import sample
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.msis.models import NRLMSISE00
from dragmodel.atmosphere.thermo26.drivers import DRIVER_ROWS, DRIVERS, fill_drivers
from dragmodel.atmosphere.thermo26.model import Thermo26
from dragmodel.atmosphere.thermo26.shapes import SHAPE_ROWS, SHAPES, column_at, expansion, without_slopes
from dragmodel.numerics.blocks import Block, scratch
from dragmodel.numerics.routine import Bound, Settings, call, clear, routine
from dragmodel.units import Floats
from tools.thermo26.orbits import Points

_DRIVERS_AT = rows.AIR_ROWS
_SHAPES_AT = _DRIVERS_AT + DRIVER_ROWS
_POINTS_AT_ONCE = 20_000
_GAS_CONSTANT, _ORBITAL_SPEED, _WALL_TEMPERATURE = 8.314, 7500.0, 300.0


@routine(msis="routine", memory_row="int")
def _terms(settings: Settings, point: Block, air: Block, detail: int) -> None:
    """NRLMSISE-00's air, and after it the drivers and the shapes."""
    call(settings.msis, point, air, rows.COMPOSITION)
    drivers, amplitudes = air + _DRIVERS_AT, scratch(SHAPE_ROWS)
    fill_drivers(point, point + settings.memory_row, drivers)
    column = without_slopes(column_at(point[rows.HEIGHT], air, extrapolates=False))
    place = point[rows.LATITUDE], point[rows.LONGITUDE], point[rows.SOLAR_TIME]
    for shape in range(SHAPE_ROWS):
        clear(amplitudes, SHAPE_ROWS)
        amplitudes[shape] = 1.0
        air[_SHAPES_AT + shape] = expansion(amplitudes, drivers, column, *place)


class _Terms(Thermo26):
    def _model(self) -> Bound:
        return _terms.bind(msis=NRLMSISE00._model(self), memory_row=self._memory_row())


class Linearised(NamedTuple):
    """A row for each observation."""

    terms: Floats
    """The derivative of its logarithm by each coefficient, at NRLMSISE-00."""
    points: Points
    """Its sample points. For a decay, the weights now include the drag coefficient."""
    height: Floats
    """The height at which it is sensitive."""


def _air_and_terms(probe: _Terms, points: Points) -> Floats:
    block = np.zeros((rows.POINT_ROWS, points.utc.size))
    block[:4] = [values.ravel() for values in points[:4]]
    return probe.sampler.run(block, _SHAPES_AT + SHAPE_ROWS, rows.COMPOSITION).reshape(-1, *points.utc.shape)


def _in_parts(points: Points) -> list[Points]:
    step = max(1, _POINTS_AT_ONCE // points.utc.shape[1])
    return [Points(*(values[k : k + step] for values in points)) for k in range(0, len(points.utc), step)]


def modelled(model: Atmosphere, points: Points) -> Floats:
    """What the model gives for each observation."""
    place = points.utc, points.height / 1e3, np.degrees(points.latitude), np.degrees(points.longitude)
    (density,) = sample(model.sampler, 0, [rows.DENSITY], place, points.utc.shape, threads=1)
    return (points.weight * density).sum(axis=1)


def linearise(model: Thermo26, points: Points, names: list[tuple[str, str]], *, decay: bool) -> Linearised:
    probe, terms, weights, heights = _Terms(model.weather), [], [], []
    shapes, drivers = np.array([(SHAPES.index(shape), DRIVERS.index(driver)) for shape, driver in names]).T
    for part in _in_parts(points):
        air = _air_and_terms(probe, part)
        weights.append(part.weight * (_sphere_cd(air) if decay else 1.0))
        shares = weights[-1] * air[rows.DENSITY]
        shares /= shares.sum(axis=1, keepdims=True)
        products = (air[_SHAPES_AT:] * shares).transpose(1, 0, 2) @ air[_DRIVERS_AT:_SHAPES_AT].transpose(1, 2, 0)
        terms.append(products[:, shapes, drivers])
        heights.append((shares * part.height).sum(axis=1))
    return Linearised(np.concatenate(terms), points._replace(weight=np.concatenate(weights)), np.concatenate(heights))


def _sphere_cd(air: Floats) -> Floats:
    """A sphere's, at a high speed ratio, with TU Delft's accommodation. It is 5% higher in helium than in oxygen."""
    total = mass = 0.0
    for row, molar_mass in zip(rows.SPECIES_ROWS.values(), rows.MOLAR_MASSES, strict=True):
        per_kelvin = 2 * _GAS_CONSTANT / (molar_mass * _ORBITAL_SPEED**2)
        thermal = per_kelvin * (
            rows.ANOMALOUS_OXYGEN_TEMPERATURE if row == rows.ANOMALOUS_OXYGEN else air[rows.TEMPERATURE]
        )
        reemitted = np.sqrt((1 - Thermo26.accommodation) / 2 + Thermo26.accommodation * per_kelvin * _WALL_TEMPERATURE)
        total += molar_mass * air[row] * (2 + 2 * thermal - thermal**2 / 2 + 2 * np.sqrt(np.pi) / 3 * reemitted)
        mass += molar_mass * air[row]
    return total / mass
