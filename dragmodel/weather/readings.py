"""The rows of an index file, and how they become an unbroken record."""

from dataclasses import dataclass

import numpy as np

from dragmodel.earth.calendar import Integers
from dragmodel.errors import Diagnostic
from dragmodel.units import Floats
from dragmodel.weather.indices import find_bursts
from dragmodel.weather.record import (
    AP_FILLED,
    BURST,
    DEFAULT_AP,
    FLUX_FILLED,
    HISTORY,
    LONG_RANGE,
    OBSERVED,
    SLOTS,
    Note,
    Record,
    date_of,
)

# The kinds of row, from the most trusted to the least.
MEASURED, DAILY, MONTHLY = range(3)


@dataclass(frozen=True, eq=False)
class Readings:
    """Rows in order of date, one per day at most, with NaN for a blank. The monthly rows come last."""

    producer: str
    day: Integers
    kind: Integers
    f107: Floats
    ap_daily: Floats
    ap: Floats
    interpolated: np.ndarray
    """Where the producer itself interpolated the flux."""

    def record(self) -> Record:
        """A row for every day: blanks and gaps filled, bursts removed, and each of these flagged."""
        days = np.arange(self.day[0], self.day[-1] + 1)
        rows = self.day - days[0]
        kind = np.repeat(self.kind, np.diff(rows, prepend=-1))  # a day without a row is of the next row's kind
        by_day = kind != MONTHLY

        measured = (self.kind == MEASURED) & ~np.isnan(self.f107) & ~self.interpolated
        burst = np.zeros(len(days), dtype=bool)
        if measured.any():
            burst[rows[measured]] = find_bursts(self.f107[measured])
        f107, no_flux = _filled(len(days), rows, np.where(burst[rows], np.nan, self.f107))
        no_flux[rows] |= self.interpolated
        raw = f107.copy()
        raw[burst] = self.f107[burst[rows]]

        ap = np.full((len(days), SLOTS), np.nan)
        ap[rows] = self.ap
        blank = np.isnan(ap)
        given = SLOTS - blank.sum(axis=1)
        stated = self.ap_daily.copy()
        derived = np.isnan(stated) & (given[rows] > 0)
        stated[derived] = np.nanmean(self.ap[derived], axis=1)
        # Nothing is known of Ap after its last value, so there it takes the long-run mean.
        default_from = rows[~np.isnan(stated)].max(initial=-1) + 1
        ap_daily, no_ap = _filled(len(days), np.r_[rows, default_from], np.r_[stated, DEFAULT_AP])
        no_ap[default_from:] = False
        np.copyto(ap, ap_daily[:, None], where=blank)

        flags = (
            OBSERVED * (kind == MEASURED)
            + HISTORY * (given > 0)
            + BURST * burst
            + FLUX_FILLED * (no_flux & by_day & ~burst)
            + AP_FILLED * (by_day & (no_ap | (given % SLOTS > 0)))
            + LONG_RANGE * ~by_day
        )
        notes = self._describe_predictions(days, kind)
        if default_from < len(days):
            start = date_of(days[default_from])
            message = f"no Ap is given from {start} on, so it is taken as {DEFAULT_AP:g}"
            diagnostic = Diagnostic("assumed_ap", message, start=start, ap=DEFAULT_AP)
            notes.append(Note(int(days[default_from]), int(days[-1]), diagnostic))
        return Record(int(days[0]), f107, raw, ap_daily, ap, flags.astype(np.uint8), tuple(notes))

    def _describe_predictions(self, days: Integers, kind: Integers) -> list[Note]:
        """Return a note for the daily and for the monthly predictions, and one for those among the observed days."""
        is_enclosed = days < days[kind == MEASURED].max(initial=days[0])
        notes = []
        for cadence, is_selected in (("daily", (kind == DAILY) & ~is_enclosed), ("monthly", kind == MONTHLY)):
            if is_selected.any():
                first_day, last_day = days[is_selected][[0, -1]].tolist()
                start = date_of(first_day)
                message = f"the indices from {start} are {self.producer} {cadence} predictions"
                diagnostic = Diagnostic("weather_predicted", message, start=start, cadence=cadence)
                notes.append(Note(first_day, last_day, diagnostic))
        enclosed = days[is_enclosed & (kind == DAILY)]
        if enclosed.size:
            start, end = date_of(enclosed[0]), date_of(enclosed[-1])
            dates = start if start == end else f"{enclosed.size} days from {start} to {end}"
            message = f"there is no observation on {dates}, so {self.producer} predictions are used"
            diagnostic = Diagnostic("weather_gap_predicted", message, day_count=enclosed.size, start=start, end=end)
            # The next day's lagged flux and ap history use the prediction too.
            notes += [Note(day, day + 1, diagnostic) for day in enclosed.tolist()]
        return notes


def _filled(count: int, rows: Integers, values: Floats) -> tuple[Floats, np.ndarray]:
    """A value for each of `count` days, linear between those given, and a mask of the days that had none."""
    given = ~np.isnan(values)
    missing = np.ones(count + 1, dtype=bool)
    missing[rows[given]] = False
    return np.interp(np.arange(count), rows[given], values[given]), missing[:count]
