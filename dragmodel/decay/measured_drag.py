"""Keeping a measured drag when the atmosphere in which its Cd was estimated no longer applies."""

import math
from dataclasses import replace

import numpy as np

from dragmodel.atmosphere.correction import Correction
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.decay.density_error import DensityError
from dragmodel.decay.dynamics import LINEAR_DRAG_FACTOR, Dynamics
from dragmodel.decay.orbit import MeanOrbit, MeanStart
from dragmodel.drag.force import Drag
from dragmodel.earth.time import Epoch
from dragmodel.inputs.resolve import Input
from dragmodel.propagation.description import find_force
from dragmodel.start.result import Start
from dragmodel.units import DAY

_DEFAULT_FITTED_DAYS = 1.0
"""The length of a typical fitted arc. A file does not record it."""
_FADE_FRACTION = 0.8
"""The fraction of `fade_days` in which the weights of a correction reach zero."""


def compute_drag_ratio(dynamics: Dynamics, other: Atmosphere, start: MeanStart, fitted_days: float) -> float:
    """Return the mean drag in the atmosphere of `dynamics` over that in `other`, in the `fitted_days` before `start`.

    Cd times this ratio gives the same drag in `other`. If `fitted_days` is 0 (unknown), `_DEFAULT_FITTED_DAYS` is used.
    """
    seconds = (fitted_days or _DEFAULT_FITTED_DAYS) * DAY
    earlier = replace(start, epoch=start.epoch + -seconds, state=None)
    linear = dynamics.with_cd(dynamics.drag.body.cd * LINEAR_DRAG_FACTOR).with_retained_bias(None)
    decay = linear.shrinkage(earlier, seconds)
    other_decay = linear.with_atmosphere(other).shrinkage(earlier, seconds)
    return decay / other_decay if decay > 0 and other_decay > 0 else 1.0


def is_cd_uncorrected(source: Input | MeanOrbit) -> bool:
    """Whether `source` records that its Cd holds for an atmosphere without a correction."""
    if isinstance(source, MeanOrbit):
        return False
    if drag := find_force(source.forces or (), Drag):
        return drag.atmosphere.correction is None
    provenance = (source.result.stated if isinstance(source.result, Start) else source.spacecraft).provenance
    return provenance is not None and provenance.cd_atmosphere is not None and provenance.cd_correction is None


def build_retained_bias(correction: Correction, start: Epoch, factor: float) -> DensityError:
    """Return a daily factor on the drag that goes from 1 to `factor` as `correction` fades, from `start` on."""
    first_day = math.floor(float(start.utc) / DAY) - 1
    last_day = max(math.ceil(float(correction.end.utc) / DAY + correction.fade_days), first_day)
    noons = np.arange(first_day, last_day + 1)[:, None] + 0.5
    data_starts, data_ends = correction._stored.covered.T / DAY
    distance = np.maximum(data_starts - noons, noons - data_ends).min(axis=1)
    progress = np.clip(distance / (_FADE_FRACTION * correction.fade_days), 0.0, 1.0)
    faded = progress**2 * (3 - 2 * progress)
    return DensityError(first_day, np.zeros_like(faded), math.log(factor) * faded)
