"""A fit of tracking, station by station and pass by pass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.time import Epoch
from dragmodel.estimation.measurements.interface import FittedMeasurement
from dragmodel.estimation.measurements.ranging import FromStations, split_by


@dataclass(frozen=True)
class GroupResiduals:
    """The residuals of one kind of measurement, at one station or in one pass.

    Attributes
    ----------
    station : str
        The station's name.
    kind, unit : str
        "range" in "m", or "range rate" in "m/s".
    start, end : Epoch
        The first and the last measurement.
    count, left_out : int
        How many measurements there are, and how many of them the fit did not use.
    mean, rms : float
        Of those that it used, less any bias; or of all, if it used none.
    is_bad : bool
        Whether half were outliers or, for a station, its RMS is five times that of the others.
    """

    station: str
    kind: str
    unit: str
    start: Epoch
    end: Epoch
    count: int
    left_out: int
    mean: float
    rms: float
    is_bad: bool


@dataclass(frozen=True)
class FittedBias:
    """What a station adds to its measurements, over the arc or in one pass.

    Attributes
    ----------
    station : str
        The station's name.
    kind, unit : str
        "range" in "m", "range rate" in "m/s", "range rate drift" in "m/s^2", or "range rate curvature" in "m/s^3".
        The last two multiply t and t^2 - T^2 / 12, where t is the time from the middle of a span of length T.
    start, end : Epoch
        The first and the last measurement that it acts on.
    value, sigma : float
        The estimate and its standard deviation.
    """

    station: str
    kind: str
    unit: str
    start: Epoch
    end: Epoch
    value: float
    sigma: float


@dataclass(frozen=True)
class TrackingResiduals:
    """How well a fit follows ranges and range rates. `Fit.tracking` is one.

    Attributes
    ----------
    rms_range_m, rms_range_rate_m_s : float or None
        The unweighted RMS of the residuals that were used, less the biases; None for a kind that was not measured.
    count, left_out : int
        How many values were measured, and how many of them the fit did not use.
    stations, passes : tuple of GroupResiduals
        The residuals of each kind, by station and by pass.
    biases : tuple of FittedBias
        The estimated biases. A station or pass that was left out whole has none.
    """

    rms_range_m: float | None
    rms_range_rate_m_s: float | None
    count: int
    left_out: int
    stations: tuple[GroupResiduals, ...] = field(repr=False)
    passes: tuple[GroupResiduals, ...] = field(repr=False)
    biases: tuple[FittedBias, ...] = field(repr=False)

    @property
    def bad_stations(self) -> tuple[str, ...]:
        """The names of the stations that are marked as bad."""
        return tuple(dict.fromkeys(one.station for one in self.stations if one.is_bad))


def tracking_residuals(fitted: Sequence[FittedMeasurement]) -> TrackingResiduals | None:
    """None unless the measurements come from stations."""
    kinds = [(one, one.measurement) for one in fitted if isinstance(one.measurement, FromStations)]
    if not kinds:
        return None
    rms = {measurement.unit: float(one.rms[0]) for one, measurement in kinds}
    stations, passes, biases = [], [], []
    for one, measurement in kinds:
        epoch = measurement.data.epoch
        faults = measurement.find_station_faults(one.residuals, one.used)
        bad = {name for name, fault in faults.items() if fault.code == "bad_station"}
        is_outlier = measurement.find_outliers(one.residuals, one.used)
        for own in split_by(measurement.groups):
            stations.append(_group(one, measurement, own, measurement.station_of(own[0]) in bad))
        passes += [
            _group(one, measurement, own, bool(is_outlier[own].mean() > 0.5)) for own in split_by(measurement.passes)
        ]
        for bias, value, sigma in zip(measurement.biases, one.biases.tolist(), one.bias_sigmas.tolist(), strict=True):
            if bias.is_listed and one.used[bias.indices].any():
                start, end = epoch[bias.indices[[0, -1]]]
                biases.append(FittedBias(bias.group, bias.name, bias.unit, start, end, value, sigma))
    counts = sum(one.count for one in stations), sum(one.left_out for one in stations)
    return TrackingResiduals(rms.get("m"), rms.get("m/s"), *counts, tuple(stations), tuple(passes), tuple(biases))


def _group(fitted: FittedMeasurement, kind: FromStations, own: NDArray[np.intp], is_bad: bool) -> GroupResiduals:
    used = own[fitted.used[own]]
    values, (start, end) = fitted.residuals[used if len(used) else own], kind.data.epoch[own[[0, -1]]]
    sizes = len(own), len(own) - len(used), float(values.mean()), math.sqrt(np.mean(values**2))
    return GroupResiduals(kind.station_of(own[0]), kind.components[0], kind.unit, start, end, *sizes, is_bad)
