"""Indices on an unbroken run of days, with the origin of each value."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.time import utc_date
from dragmodel.errors import Diagnostic, InputError
from dragmodel.units import DAY, Floats

SLOTS = 8
"""Three-hour intervals in a day."""
DEFAULT_AP = 13.0
"""The mean Ap of the record since 1957, to the nearest unit. It stands in where a forecast gives none."""
FLUX_RANGE = (40.0, 500.0)
"""What a burst-free F10.7 can be, in solar flux units, with room to spare: the record spans 53 to 383."""
AP_RANGE = (0.0, 400.0)

# The bits of `Record.flags`.
OBSERVED = 1
HISTORY = 2
"""The day has its own eight values of ap."""
BURST = 4
FLUX_FILLED = 8
AP_FILLED = 16
LONG_RANGE = 32
"""The day comes from monthly values or a scenario, not from a forecast for that very day."""

_COLUMNS = ("f107", "raw_f107", "ap_daily", "ap", "flags")


class Note(NamedTuple):
    """What the indices from one day to another rest on."""

    first_day: int
    last_day: int
    diagnostic: Diagnostic


@dataclass(frozen=True, eq=False)
class Record:
    """One row per day from `first_day`, counted from 2000-01-01. `ap` has a column per three hours."""

    first_day: int
    f107: Floats
    raw_f107: Floats
    ap_daily: Floats
    ap: Floats
    flags: NDArray[np.uint8]
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        for column in _COLUMNS:
            getattr(self, column).setflags(write=False)

    def __reduce__(self) -> tuple[type, tuple]:
        return Record, (self.first_day, *(getattr(self, column) for column in _COLUMNS), self.notes)

    @classmethod
    def long_range(cls, first_day: int, f107: Floats, ap_daily: Floats, diagnostic: Diagnostic) -> Record:
        """Days with no 3-hourly detail, all resting on the assumption in `diagnostic`."""
        flags = np.full(len(f107), LONG_RANGE, dtype=np.uint8)
        ap = np.broadcast_to(ap_daily[:, None], (len(f107), SLOTS))
        note = Note(first_day, first_day + len(f107) - 1, diagnostic)
        return cls(first_day, f107, f107, ap_daily, ap, flags, (note,))

    @property
    def last_day(self) -> int:
        return self.first_day + len(self.flags) - 1

    def last_day_with(self, chosen: NDArray[np.bool_]) -> int | None:
        """The last day that a mask over the rows picks out."""
        return self.last_day - int(np.argmax(chosen[::-1])) if chosen.any() else None

    def between(self, first_day: int, last_day: int) -> Record:
        """The rows from one day to another, as far as there are any."""
        first, last = max(first_day, self.first_day), min(last_day, self.last_day)
        rows = slice(first - self.first_day, max(last + 1, first) - self.first_day)
        notes = (Note(max(n.first_day, first), min(n.last_day, last), n.diagnostic) for n in self.notes)
        return replace(
            self,
            first_day=first,
            notes=tuple(note for note in notes if note.first_day <= note.last_day),
            **{column: getattr(self, column)[rows] for column in _COLUMNS},
        )

    def observed(self) -> Record:
        """Up to the last observed day."""
        return self._through(self.flags & OBSERVED > 0)

    def day_by_day(self) -> Record:
        """Up to the last day that was observed or has a prediction of its own."""
        return self._through(self.flags & LONG_RANGE == 0)

    def followed_by(self, later: Record) -> Record:
        """These rows, and then those of a record that starts the day after."""
        columns = {name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in _COLUMNS}
        return Record(self.first_day, notes=self.notes + later.notes, **columns)

    def noting(self, *notes: Note) -> Record:
        return replace(self, notes=self.notes + notes)

    def _through(self, chosen: NDArray[np.bool_]) -> Record:
        last_day = self.last_day_with(chosen)
        if last_day is None:
            raise InputError(f"the space weather from {date_of(self.first_day)} has no observed day to forecast from")
        return self.between(self.first_day, last_day)


def date_of(day: int) -> str:
    return utc_date(day * DAY)
