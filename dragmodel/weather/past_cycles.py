"""Futures made of the solar cycles that have been observed, day by day."""

from functools import cached_property

import numpy as np

from dragmodel.errors import RangeError
from dragmodel.units import Floats
from dragmodel.weather.cycles import YEAR_DAYS, cycle_number, expected_flux, nearness_to_sun, solar_minima
from dragmodel.weather.indices import running_mean
from dragmodel.weather.joining import LASTING, LEAD, continuation
from dragmodel.weather.record import Record, date_of

_QUIET_FLUX = 66.0
"""A cycle is made stronger or weaker by scaling the flux above this."""
_SPREADS = np.array([0.3, 0.25])
"""Standard deviations of the logarithm of that scale, and of a further one for Ap: the record has too few cycles
to show how much they can differ."""
_PERSISTENCE = 0.6
"""The correlation of those logarithms from one cycle to the next, since weak and strong cycles come in runs."""
_HIGHEST_PEAK = 270.0
"""No cycle is scaled past this yearly mean. The strongest on record, in 1958, had about 245."""
_AP_SHARE = 0.5
"""Ap also goes as this power of the flux's scale."""
_DRIFT_DAYS = 500.0
_AGE_SPREAD = YEAR_DAYS
_LEVEL_SPREAD = 0.6
_TREND_SPREAD = 0.3


class PastCycles:
    """The cycles of an observed record. Rows count from its first day."""

    def __init__(self, observed: Record) -> None:
        self.observed = observed
        self.flux = observed.f107 / nearness_to_sun(np.arange(observed.first_day, observed.last_day + 1))
        self.minima = np.array(solar_minima(observed), dtype=np.int64) - observed.first_day

    def repeated(self, number: int, first_day: int, last_day: int) -> tuple[Floats, Floats]:
        """Flux and Ap if the present cycle, and each one after it, ran as cycle `number` did."""
        numbers = [cycle_number(self.observed.first_day + row) for row in self.minima[:-1].tolist()]
        if number not in numbers:
            held = ", ".join(map(str, numbers)) or "none"
            raise RangeError(f"solar cycle {number} is not among the whole cycles in the record: {held}")
        start, end = self.minima[numbers.index(number) :][:2]
        days = np.arange(first_day, last_day + 1)
        rows = start + (days - self.observed.first_day - self.minima[-1]) % (end - start)
        return self.flux[rows] * nearness_to_sun(days), self.observed.ap_daily[rows]

    def drawn(self, random: np.random.Generator, last_day: int) -> Record:
        """The days after the record: the rest of a past cycle from a day like the present, then whole cycles."""
        candidates, cumulative = self._analogues
        today = candidates[np.searchsorted(cumulative, random.random())]
        first_day = self.observed.last_day + 1 - LEAD
        count = max(last_day + 1 - first_day, LEAD + 1)

        cycle, start = int(np.searchsorted(self.minima, today, side="right")), today + 1 - LEAD
        departure = _SPREADS * random.standard_normal(2)
        fluxes: list[Floats] = []
        aps: list[Floats] = []
        while (left := count - sum(map(len, fluxes))) > 0:
            rows = slice(start, min(self.minima[cycle], start + left))
            # The present cycle departs from its pattern only gradually.
            growth = 1.0 if fluxes else -np.expm1(np.minimum(LEAD - np.arange(rows.stop - start), 0) / _DRIFT_DAYS)
            strength = min(departure[0] + (self._centre if fluxes else 0.0), self._headroom[cycle])
            fluxes.append(_QUIET_FLUX + (self.flux[rows] - _QUIET_FLUX) * np.exp(strength * growth))
            aps.append(self.observed.ap_daily[rows] * np.exp((_AP_SHARE * strength + departure[1]) * growth))
            cycle = int(random.integers(1, len(self.minima)))
            start = self.minima[cycle - 1]
            departure = _PERSISTENCE * departure + np.sqrt(1 - _PERSISTENCE**2) * _SPREADS * random.standard_normal(2)

        flux = np.concatenate(fluxes) * nearness_to_sun(np.arange(first_day, first_day + count))
        return continuation(self.observed, flux, np.concatenate(aps), LASTING, "drawn at random from past solar cycles")

    @cached_property
    def _centre(self) -> float:
        """The logarithm of the scale that makes the record's few cycles, on average, as strong as the expected one."""
        seen = self.flux[self.minima[0] : self.minima[-1]].mean()
        return float(np.log((expected_flux() - _QUIET_FLUX) / max(seen - _QUIET_FLUX, 1.0)))

    @cached_property
    def _headroom(self) -> Floats:
        """For the cycle that ends at each minimum, the logarithm of the largest scale that it may take."""
        peaks = np.maximum.reduceat(running_mean(self.flux, LEAD // 2, LEAD // 2), np.r_[0, self.minima])
        return np.log((_HIGHEST_PEAK - _QUIET_FLUX) / np.maximum(peaks - _QUIET_FLUX, 1.0))

    @cached_property
    def _analogues(self) -> tuple[np.ndarray, Floats]:
        """Past rows and their cumulative weights: how like the present each is in age of cycle, level and trend."""
        if len(self.minima) < 3:
            raise RangeError(
                "a random future needs two whole solar cycles to draw from, but the record from "
                f"{date_of(self.observed.first_day)} to {date_of(self.observed.last_day)} has fewer"
            )
        rows, now = np.arange(2 * LEAD, self.minima[-1]), len(self.flux) - 1
        starts = np.r_[self.minima[0] - np.diff(self.minima).mean(), self.minima]
        age_gap = np.abs(rows[:, None] - starts - (now - self.minima[-1])).min(axis=1)
        level = np.log(np.maximum(running_mean(self.flux, LEAD // 2, 0) - LASTING[0].floor, 1.0))
        trend = level - np.roll(level, LEAD)
        distance = (
            (age_gap / _AGE_SPREAD) ** 2
            + ((level[rows] - level[now]) / _LEVEL_SPREAD) ** 2
            + ((trend[rows] - trend[now]) / _TREND_SPREAD) ** 2
        )
        cumulative = np.cumsum(np.exp((distance.min() - distance) / 2))
        return rows, cumulative / cumulative[-1]
