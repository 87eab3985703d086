"""Cutting a record at a date, and setting a file's days into a longer record."""

from dataclasses import replace

import numpy as np

from dragmodel.errors import Diagnostic
from dragmodel.weather.assumptions import MSIS_FLUX_DAYS
from dragmodel.weather.indices import find_bursts
from dragmodel.weather.record import BURST, FLUX_FILLED, OBSERVED, Note, Record, date_of

_TAIL = 100


def known_before(record: Record, day: int) -> Record:
    """The observed days before `day`. Bursts and gaps at the end are judged again, without the days that followed."""
    known = record.observed().between(record.first_day, day - 1)
    f107, raw, flags = known.f107.copy(), known.raw_f107.copy(), known.flags.copy()
    rows = np.arange(len(flags))[-_TAIL:]
    measured = rows[flags[rows] & FLUX_FILLED == 0]
    if measured.size:
        undecided = measured[-2:]
        flags[undecided] = flags[undecided] & ~np.uint8(BURST) | BURST * find_bursts(raw[measured])[-2:]
        sound = measured[flags[measured] & BURST == 0]
        rows = rows[rows >= sound[0]] if sound.size else sound
        f107[rows] = np.interp(rows, sound, raw[sound]) if sound.size else 0.0
    return replace(known, f107=f107, raw_f107=np.where(flags & BURST, raw, f107), flags=flags)


def set_into(own: Record, base: Record, names: tuple[str, str] | None = None) -> Record:
    """A file's days, after those of `base`. If the file has no forecast of its own, `base` also follows it.

    `base` must reach the file's first day. With the `names` of the file and of `base`, each day whose indices or
    mean flux come from `base` gets a diagnostic.
    """
    before, after = base.between(base.first_day, own.first_day - 1), base.between(own.last_day + 1, base.last_day)
    joined = own
    spans = []
    if before.flags.size:
        joined = before.followed_by(own)
        last_fed = own.first_day + MSIS_FLUX_DAYS.before - 1
        spans.append((base.first_day, last_fed, "before", date_of(own.first_day)))
    if after.flags.size and after.first_day == own.last_day + 1 and own.flags[-1] & OBSERVED:
        joined = joined.followed_by(after)
        first_fed = own.last_day - MSIS_FLUX_DAYS.after + 1
        spans.append((first_fed, base.last_day, "after", date_of(own.last_day)))
    if names is None:
        return joined
    file, source = names
    for first_day, last_day, side, date in spans:
        message = f"the days {side} {date} are not in {file}, and come from the {source}"
        diagnostic = Diagnostic("weather_outside_file", message, file=file, source=source, **{side: date})
        joined = joined.noting(Note(first_day, last_day, diagnostic))
    return joined
