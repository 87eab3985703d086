"""The error of the modelled drag, as a random process, and drag that suffers one draw of it.

The logarithm of the true over the modelled drag is the sum of the brief and the lasting Gauss-Markov processes of the
atmosphere's `ErrorModel`.
"""

import math
from dataclasses import dataclass

import numpy as np

from dragmodel.atmosphere.error_model import HEIGHT_RANGE, REFERENCE_HEIGHT, ErrorModel
from dragmodel.earth.almanac_kernel import UTC
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.motion import AXIS_ROWS, NOISE, POSITION
from dragmodel.forces.interface import Force, Wrapper
from dragmodel.numerics.blocks import Block, gather
from dragmodel.numerics.compile import kernel
from dragmodel.numerics.lanes import exp, floor, maximum, minimum
from dragmodel.numerics.routine import Bound, Settings, call, routine
from dragmodel.numerics.vectors import norm, read
from dragmodel.units import DAY, Floats


@dataclass(frozen=True, eq=False)
class DensityError:
    """One draw, day by day. The drag is multiplied by exp(`lasting` + `brief` x height / the reference height)."""

    first_day: int
    brief: Floats
    lasting: Floats


def draw_error(
    random: np.random.Generator,
    utc: float,
    seconds: float,
    height: float,
    calibrated_days: float,
    spread: float,
    model: ErrorModel,
) -> DensityError:
    """For so many seconds from `utc`, with a ballistic coefficient whose logarithm is uncertain by `spread`.

    A calibration has already taken up the mean error of its days at its height, so that much is removed. A longer
    draw from the same seed begins with the same values.
    """
    window, offset = math.ceil(calibrated_days), spread * random.standard_normal()
    shocks = random.standard_normal((window + math.ceil(seconds / DAY) + 2, 2))
    brief = _gauss_markov(shocks[:, 0], model.brief_sigma, model.brief_days)
    lasting = _gauss_markov(shocks[:, 1], model.lasting_sigma, model.lasting_days)
    if window:
        growth = min(max(height, HEIGHT_RANGE[0]), HEIGHT_RANGE[1]) / REFERENCE_HEIGHT
        offset -= math.log(math.fsum(map(math.exp, lasting[:window] + growth * brief[:window])) / window)
    return DensityError(math.floor(utc / DAY) - window, brief, lasting + offset)


@kernel
def _gauss_markov(shocks: Floats, size: float, days: float) -> Floats:
    memory, values = math.exp(-1.0 / days), np.empty(len(shocks))
    values[0] = size * shocks[0]
    for day in range(1, len(shocks)):
        values[day] = memory * values[day - 1] + size * math.sqrt(1.0 - memory * memory) * shocks[day]
    return values


@routine(drag="routine", first_day="float", last="float", brief="table", lasting="table")
def _biased(settings: Settings, inputs: Block, outputs: Block, detail: int) -> None:
    call(settings.drag, inputs, outputs, detail)
    day = minimum(floor(inputs[UTC] / DAY) - settings.first_day, settings.last)
    height = minimum(maximum(norm(read(inputs + POSITION)) - EQUATORIAL_RADIUS, HEIGHT_RANGE[0]), HEIGHT_RANGE[1])
    factor = exp(gather(settings.lasting, day) + gather(settings.brief, day) * height * (1 / REFERENCE_HEIGHT))
    for row in range(0, NOISE + 1, AXIS_ROWS):
        outputs[row] *= factor


class BiasedDrag(Wrapper):
    """For runs without partials. The error changes at midnight, where the drag ends a step anyway."""

    def __init__(self, drag: Force, error: DensityError) -> None:
        super().__init__(drag)
        self.error = error

    def _routine(self) -> Bound:
        return _biased.bind(drag=self.force.routine, last=len(self.error.brief) - 1, **vars(self.error))
