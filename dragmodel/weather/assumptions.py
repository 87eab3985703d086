"""What the indices on a set of days rest on, as diagnostics."""

from typing import NamedTuple

import numpy as np

from dragmodel.earth.calendar import Integers
from dragmodel.errors import Diagnostic
from dragmodel.weather.record import AP_FILLED, BURST, FLUX_FILLED, OBSERVED, Note, Record, date_of

_MOST_DATES = 3
_REPAIRS = {
    BURST: ("f107_burst_removed", "a radio burst spoilt F10.7 on {}, so it is interpolated from the days around"),
    FLUX_FILLED: ("f107_interpolated", "F10.7 is missing on {}, so it is interpolated"),
    AP_FILLED: ("ap_interpolated", "ap is missing on {}, so it is interpolated"),
}
"""The diagnostic code and the message template of each flag."""


class FluxDays(NamedTuple):
    """How many days back a model takes its daily flux, and how many before and after go into its mean."""

    lag: int
    before: int
    after: int


MSIS_FLUX_DAYS = FluxDays(lag=1, before=40, after=40)


def assumptions_of(record: Record, days: Integers, first: int, last: int, flux: FluxDays) -> list[Diagnostic]:
    """The notes that touch these days, which run from `first` to `last`, and the repairs that feed them."""
    diagnostics = [
        note.diagnostic
        for note in record.notes
        if note.first_day <= last
        and first <= note.last_day
        and np.any((note.first_day <= days) & (days <= note.last_day))
    ]
    nearby = record.flags[max(first - 1 - record.first_day, 0) : last + 1 - record.first_day]
    if np.bitwise_or.reduce(nearby) & (BURST | FLUX_FILLED | AP_FILLED):
        diagnostics += _repairs(record, days - record.first_day, flux.lag)
    return list(dict.fromkeys(diagnostics))


def notes_on_means(record: Record, flux: FluxDays) -> list[Note]:
    """The days whose mean reaches past the observations, or past an end of the record."""
    first, last = record.first_day, record.last_day
    notes = []
    for first_day, last_day, side, date in (
        (first, first + flux.before - 1, "before", date_of(first)),
        (last + 1 - flux.after, last, "after", date_of(last)),
    ):
        diagnostic = Diagnostic("mean_flux_incomplete", f"the mean flux lacks the days {side} {date}", **{side: date})
        notes.append(Note(first_day, last_day, diagnostic))
    observed = record.last_day_with(record.flags & OBSERVED > 0)
    if observed is not None and observed < last:
        date = date_of(observed)
        message = f"the mean flux draws on predictions for the days after {date}"
        notes.append(Note(observed + 1 - flux.after, observed, Diagnostic("mean_flux_predicted", message, after=date)))
    return notes


def _repairs(record: Record, rows: Integers, flux_lag: int) -> list[Diagnostic]:
    flux_rows = np.maximum(rows - flux_lag, 0)
    used_rows = {
        BURST: flux_rows,
        FLUX_FILLED: np.concatenate([flux_rows, rows]),
        AP_FILLED: np.concatenate([np.maximum(rows - 1, 0), rows]),
    }
    diagnostics = []
    for flag, used in used_rows.items():
        repaired = np.unique(used[record.flags[used] & flag > 0]).tolist()
        if not repaired:
            continue
        start, end = (date_of(record.first_day + row) for row in (repaired[0], repaired[-1]))
        if len(repaired) > _MOST_DATES:
            dates = f"{len(repaired)} days from {start} to {end}"
        else:
            dates = ", ".join(
                date_of(record.first_day + row) + (f" ({record.raw_f107[row]:.1f} measured)" if flag == BURST else "")
                for row in repaired
            )
        code, template = _REPAIRS[flag]
        diagnostics.append(Diagnostic(code, template.format(dates), day_count=len(repaired), start=start, end=end))
    return diagnostics
