"""What a force assumes over a span of time, and where it jumps, remembered by the day.

A filter or a fit asks about the same day thousands of times, and the answer costs more than the force does.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dragmodel.earth.almanac import almanac_between
from dragmodel.earth.eop import orientation_assumptions
from dragmodel.errors import Diagnostic, DragModelError
from dragmodel.units import DAY

if TYPE_CHECKING:
    from dragmodel.forces.interface import Force

_MOST_DAYS = 3
"""A longer span takes so long to fly that it is not worth remembering."""
_MOST_KEPT = 1024


@dataclass(slots=True)
class Outlook:
    """It holds for every part of the span from `first` to `last`, which are `tai` counts."""

    first: float
    last: float
    notes: tuple[Diagnostic, ...]
    """The force's assumptions, and those about the Earth's orientation."""
    almanac: int
    """The handle of the almanac, which is ready for the span."""
    _breaks: list[float] | None = None

    def breaks(self, force: Force) -> list[float]:
        """The force's break times in the span."""
        if self._breaks is None:
            self._breaks = force.break_times(self.first, self.last).tolist()
        return self._breaks


def outlook_over(force: Force, first: float, last: float) -> Outlook:
    """For these `tai` counts or a span that holds them. One that the force does not cover is an error."""
    days, known = (first // DAY, last // DAY + 1), force._outlooks
    outlook = known.get(days)
    if outlook is None and days not in known and days[1] - days[0] <= _MOST_DAYS:
        if len(known) >= _MOST_KEPT:
            known.clear()
        outlook = known[days] = _if_steady(force, days[0] * DAY, days[1] * DAY)
    return outlook or Outlook(first, last, notes_between(force, first, last), almanac_between(first, last).handle)


def notes_between(force: Force, first: float, last: float) -> tuple[Diagnostic, ...]:
    """The notes of the outlook alone, for a span of any length."""
    known = force._outlooks.get((first // DAY, last // DAY + 1))
    return known.notes if known else _notes(force, first, last)


def _notes(force: Force, first: float, last: float) -> tuple[Diagnostic, ...]:
    return (*force.assumptions_between(first, last), *orientation_assumptions(first, last))


def _if_steady(force: Force, first: float, last: float) -> Outlook | None:
    """None if the force does not cover the whole span, or if its notes change within it."""
    try:
        whole = _notes(force, first, last)
        if whole and not whole == _notes(force, first, first) == _notes(force, last, last):
            return None
    except DragModelError:
        return None
    return Outlook(first, last, whole, almanac_between(first, last).handle)
