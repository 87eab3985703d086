"""What every reader does with a row: check its numbers, and put it in order with the rest."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np

from dragmodel.earth.calendar import DAY_ZERO, clock_readings
from dragmodel.errors import InputError
from dragmodel.textio import dates
from dragmodel.textio.text import Text
from dragmodel.weather.readings import DAILY, MEASURED, MONTHLY, Readings
from dragmodel.weather.record import AP_RANGE, FLUX_RANGE, SLOTS, date_of

MONTHS = tuple(name[:3] for name in dates.MONTHS)
YEARS = (1900, 2200)
_LARGEST_BURST = 1e6
_LONGEST_GAP = 60
_LONGEST_MONTHLY_GAP = 400
_BLANKS = ("", "-", "na", "n/a", "#n/a", "null", "none")
_NO_HISTORY = (math.nan,) * SLOTS


class Rows:
    """The rows of one file, collected in any order. `producer` is a possessive, such as "GFZ's"."""

    def __init__(self, text: Text, producer: str) -> None:
        self._text, self._producer = text, producer
        self._rows: list[tuple[float, ...]] = []

    def day(self, line: int | None, year: str, month: str, day: str = "1") -> int:
        """Days since 2000-01-01. The month is a number or an English name."""
        try:
            name = month[:3].lower()
            date = dt.date(int(year), MONTHS.index(name) + 1 if name in MONTHS else int(month), int(day))
        except ValueError, OverflowError:
            raise self._text.error(line, f"{year[:20]}-{month[:20]}-{day[:20]} is not a date") from None
        return (date - DAY_ZERO.item()).days

    def day_of_time(self, line: int | None, time: str) -> int:
        """The UTC day of an ISO 8601 time, or the first day of a month given as 2030-01."""
        try:
            return int(clock_readings(f"{time}-01" if len(time) == len("2030-01") else time)[0])
        except InputError as error:
            raise self._text.error(line, str(error)) from None

    def number(self, line: int | None, cell: str | float, name: str) -> float:
        """NaN for a blank, or for a negative number, with which the producers mark one."""
        try:
            value = float(cell)
        except ValueError:
            spelled = str(cell).strip().replace(",", ".")
            try:
                value = math.nan if spelled.lower() in _BLANKS else float(spelled)
            except ValueError:
                raise self._text.error(line, f"{name} is {cell!r:.40}, which is not a number") from None
        return math.nan if value < 0 else value

    def add(
        self,
        line: int | None,
        day: int,
        kind: int,
        f107: str | float,
        ap_daily: str | float = math.nan,
        ap: Sequence[str | float] = (),
        interpolated: bool = False,
    ) -> None:
        if not YEARS[0] <= 2000 + day / 365.25 <= YEARS[1]:
            raise self._text.error(line, f"{date_of(day)} is outside the valid years, {YEARS[0]} to {YEARS[1]}")
        flux = self.number(line, f107, "F10.7") or math.nan
        if flux < FLUX_RANGE[0] or flux > (_LARGEST_BURST if kind == MEASURED else FLUX_RANGE[1]):
            valid = "{:g} to {:g}".format(*FLUX_RANGE)
            raise self._text.error(line, f"F10.7 = {flux:g} on {date_of(day)} is outside the valid range, {valid}")
        activity = [self.number(line, cell, "ap") for cell in (ap_daily, *ap)]
        for value in activity:
            if value > AP_RANGE[1]:
                raise self._text.error(line, f"ap = {value:g} on {date_of(day)} is outside the valid range, 0 to 400")
        self._rows.append((day, kind, line or 0, interpolated, flux, *activity, *_NO_HISTORY[len(activity) - 1 :]))

    def readings(self) -> Readings:
        """The rows by date from the first flux on, without repeats and without superseded forecasts."""
        rows = np.array(self._rows).reshape(-1, 6 + SLOTS)
        rows = _drop_superseded(rows[np.lexsort((-rows[:, 1], rows[:, 0]))])
        usable = rows[:, 4] <= FLUX_RANGE[1]
        if not usable.any():
            raise self._text.error(None, f"it is laid out like {self._producer} indices, but no row has a usable F10.7")
        rows = self._without_repeats(rows[np.argmax(rows[:, 0] == rows[np.argmax(usable), 0]) :])
        day, kind, line = rows[:, :3].T.astype(np.int64)
        gaps = np.flatnonzero(np.diff(day) > np.where(kind[1:] == MONTHLY, _LONGEST_MONTHLY_GAP, _LONGEST_GAP))
        if gaps.size:
            before, after = day[gaps[0] :][:2]
            raise self._text.error(
                int(line[gaps[0] + 1]) or None,
                f"no row lies between {date_of(before)} and {date_of(after)}; the longest gap that is filled is "
                f"{_LONGEST_GAP} days, or {_LONGEST_MONTHLY_GAP} between monthly rows",
            )
        return Readings(self._producer, day, kind, rows[:, 4], rows[:, 5], rows[:, 6:], rows[:, 3] > 0)

    def _without_repeats(self, rows: np.ndarray) -> np.ndarray:
        repeats = np.flatnonzero(np.diff(rows[:, 0]) == 0)
        values = np.nan_to_num(rows[:, 4:], nan=-1.0)
        clashes = repeats[(values[repeats] != values[repeats + 1]).any(axis=1)]
        if clashes.size:
            day, _, line = rows[clashes[0] + 1, :3].astype(int).tolist()
            raise self._text.error(line or None, f"{date_of(day)} comes twice, with different values")
        return np.delete(rows, repeats, axis=0)


def _drop_superseded(rows: np.ndarray) -> np.ndarray:
    """Drop each forecast that a more trusted row follows, unless it has Ap and fills a gap between such rows.

    `rows` are sorted by day, and within a day the most trusted is last. A monthly row that fills a gap becomes a daily
    prediction: CelesTrak has tagged the day between its observations and its daily predictions as monthly.
    """
    day, kind = rows[:, 0], rows[:, 1]
    is_superseded = kind > np.minimum.accumulate(kind[::-1])[::-1]
    is_best_of_day = kind == kind[np.searchsorted(day, day, side="right") - 1]
    has_ap = ~np.isnan(rows[:, 5:]).all(axis=1)
    fills_gap = is_superseded & is_best_of_day & has_ap & (kind > np.minimum.accumulate(kind))
    rows[fills_gap, 1] = DAILY
    rows[rows[:, 1] == MONTHLY, 6:] = np.nan
    return rows[~is_superseded | fills_gap]
