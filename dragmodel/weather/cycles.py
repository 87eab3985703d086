"""The solar cycles in a record, and the mean cycle."""

from functools import cache
from pathlib import Path
from statistics import NormalDist

import numpy as np

from dragmodel.earth.calendar import Integers
from dragmodel.units import DAY, YEAR, Floats
from dragmodel.weather.indices import running_mean
from dragmodel.weather.record import Record

YEAR_DAYS = YEAR / DAY
MEAN_CYCLE_PERCENTILES = (2.5, 97.5)
EXPECTED_PERCENTILE = 60.0
"""The mean cycle that is as strong as CelesTrak's prediction of the next. The table's median, with a mean flux of 101,
is weaker than all but one of the cycles measured since, which average 120."""
_CYCLE_DAYS = 11 * YEAR_DAYS
_START_OF_CYCLE_24 = 3257  # December 2008
_HALF_SMOOTHING = 197  # days: the customary 13 months in all
_REACH = 1280  # days: a minimum is the lowest point for 3.5 years on both sides
_CONFIRMING_RISE = 4.0
_MONTH_OF_MEAN_MINIMUM = 81.0  # the middle of the table's flat minimum
_FANNING_DAYS = 730
_EARTH_ECCENTRICITY = 0.0167
_DAY_OF_PERIHELION = 3.0


def nearness_to_sun(days: Integers) -> Floats:
    """The flux at the Earth over the flux at 1 AU, to first order in the eccentricity."""
    return 1 + 2 * _EARTH_ECCENTRICITY * np.cos((days - _DAY_OF_PERIHELION) * (2 * np.pi / YEAR_DAYS))


def solar_minima(record: Record) -> list[int]:
    """The days of least smoothed flux. A minimum counts once the flux has risen again, so none needs later data."""
    smooth = running_mean(record.f107, _HALF_SMOOTHING, _HALF_SMOOTHING)[:-_HALF_SMOOTHING]
    minima = []
    for start in range(_REACH, len(smooth), _REACH):
        row = start + int(np.argmin(smooth[start : start + _REACH]))
        lowest = row - _REACH + np.argmin(smooth[row - _REACH : row + _REACH]) == row
        if lowest and smooth[row : row + _REACH].max() > smooth[row] + _CONFIRMING_RISE:
            minima.append(record.first_day + row)
    return minima


def cycle_number(first_day: int) -> int:
    """The customary number of the cycle that starts on this day."""
    return 24 + round((first_day - _START_OF_CYCLE_24) / _CYCLE_DAYS)


def mean_cycle(record: Record, days: Integers, percentile: float, fan_out: bool) -> tuple[Floats, Floats]:
    """Smoothed flux and Ap from NASA TM-86522 Table 4, repeated every 11 years from the record's last minimum.

    Between the table's three percentiles the values are linear in the normal quantile. With `fan_out` they part from
    the median over the two years after the record, since the Sun cannot jump to an extreme.
    """
    table = _mean_cycle_table()
    minimum = (solar_minima(record) or [_START_OF_CYCLE_24])[-1]
    month = _MONTH_OF_MEAN_MINIMUM + (days - minimum) * len(table) / _CYCLE_DAYS
    columns = np.array([np.interp(month, np.arange(len(table)), column, period=len(table)) for column in table.T])
    opening = 1 - np.clip(1 - (days - record.last_day) / _FANNING_DAYS, 0, 1) ** 2 if fan_out else 1.0
    flux, ap = _at_percentile(columns, percentile, opening)
    return flux, ap


def expected_flux() -> float:
    """The mean over a cycle that is yet to come."""
    return float(_at_percentile(_mean_cycle_table().mean(axis=0), EXPECTED_PERCENTILE)[0])


def _at_percentile(columns: Floats, percentile: float, opening: Floats | float = 1.0) -> Floats:
    reach = NormalDist().inv_cdf(percentile / 100) / NormalDist().inv_cdf(MEAN_CYCLE_PERCENTILES[1] / 100)
    median, extreme = columns[1::3], columns[0::3] if reach > 0 else columns[2::3]
    return median + abs(reach) * opening * (extreme - median)


@cache
def _mean_cycle_table() -> Floats:
    return np.loadtxt(Path(__file__).with_name("mean_cycle.csv"), delimiter=",")
