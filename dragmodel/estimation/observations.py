"""From what the user gives a fit to the arc that is fitted."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris, Source
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError, warn_of
from dragmodel.estimation.measurements.element_sets import POINTS, sampled
from dragmodel.estimation.screening.clock_steps import LONGEST_SHIFT
from dragmodel.estimation.screening.element_sets import CONTEXT, find_element_burns, stray_sets
from dragmodel.estimation.solver.problem import Discontinuity
from dragmodel.estimation.solver.state_changes import ClockStep
from dragmodel.forces.total import REENTRY_ALT_KM
from dragmodel.formats import ElementSet
from dragmodel.formats.orbits import of_one_object
from dragmodel.formats.screening import ClockJump, screened
from dragmodel.formats.screening.dates import find_isolated_dates
from dragmodel.formats.screening.stage import STRAY_DATE, left_out_note
from dragmodel.inputs.resolve import Input
from dragmodel.tracking import Tracking
from dragmodel.units import DAY, HOUR, Numeric, as_positive

type Path = str | os.PathLike[str]

_HEADROOM_KM = 5.0
"""Data end this far above an atmosphere's floor, so that a trial orbit may dip a little below them."""
_LONGEST_HISTORY_DAYS, _HISTORY_DAYS = 45.0, 5.0
"""Of a history of element sets that is longer than the first, only the second is fitted unless `hours` is given."""
_FEWEST_SETS = 3
"""Two give the period, and the third its rate of change."""
_LATER_SETS = 2000


@dataclass(frozen=True, eq=False)
class History:
    """The element sets of one object, in order of time."""

    sets: list[ElementSet]
    sources: Sequence[Source] = ()


type Data = Ephemeris | Tracking | Input | Path | Iterable[Ephemeris] | Iterable[Path] | Iterable[ElementSet]


@dataclass(frozen=True, eq=False)
class Observations:
    arc: Ephemeris | Tracking
    later: Ephemeris | None
    """The positions after the arc."""
    notes: list[Diagnostic]
    discontinuities: list[Discontinuity] = field(default_factory=list)
    """Those that are known before the fit."""
    element_sets: Sequence[ElementSet] = ()
    """Those that `arc` was sampled from."""


def select_measurements(source: Input) -> Ephemeris | History:
    """Return what a fit uses of a resolved input."""
    if source.is_from_files:
        warn_of(source.diagnostics)
    if source.ephemeris is None:
        return _history(source.get_element_sets(), list(source.sources))
    if source.result is not None and len(source.ephemeris) == 1:
        raise InputError(f"the data are a {type(source.result).__name__}, and one state is too little to fit")
    return source.ephemeris


def observations(
    data: Ephemeris | Tracking | History,
    start: TimeLike | None,
    hours: Numeric | None,
    floor: float,
    search: bool,
    edit: bool,
) -> Observations:
    """`hours` of the data from `start`, above the atmosphere's `floor` (m).

    `search` is whether to seek burns in element sets, and `edit` whether to leave out bad ones.
    """
    first = None if start is None else Epoch.single(start, "start")
    span = None if hours is None else as_positive(hours, "h", "hours") * HOUR
    lowest_km = max(REENTRY_ALT_KM, floor / 1e3 + _HEADROOM_KM)
    if isinstance(data, History):
        return _of_history(data, first, span, lowest_km, search, edit)
    if isinstance(data, Tracking):
        is_isolated = find_isolated_dates(data.epoch - data.epoch[0]) & edit if len(data) else np.zeros(0, dtype=bool)
        notes = [left_out_note(STRAY_DATE, np.flatnonzero(is_isolated), data.epoch)] if is_isolated.any() else []
        data = data[~is_isolated]
        chosen, remarks = _window(data.epoch, first, span, repr(data))
        return Observations(data[chosen], None, notes + remarks)
    screening = screened(data)
    data = screening.ephemeris
    chosen, notes = _window(data.epoch, first, span, repr(data))
    end = chosen.start + _count_above(data[chosen], lowest_km, notes)
    arc, later = data[chosen.start : end], data[end:] if end < len(data) else None
    return Observations(arc, later, [*screening.notes, *notes], _clock_steps(arc, screening.clock_jumps))


def _clock_steps(arc: Ephemeris, jumps: Sequence[ClockJump]) -> list[Discontinuity]:
    """The jumps of the clock that the screening found within the arc."""
    steps, seconds = [], arc.epoch - arc.epoch[0]
    for jump in jumps:
        after = int(np.searchsorted(arc.epoch.tai_ns, jump.epoch.tai_ns))
        if 0 < after < len(arc):
            ends = float(seconds[after - 1]), float(seconds[after])
            model = ClockStep() if abs(jump.seconds) < LONGEST_SHIFT else None
            steps.append(Discontinuity(round(sum(ends) / 2, 3), *ends, False, None, model))
    return steps


def _history(sets: list[ElementSet], sources: list[Source]) -> History:
    """A set that a later one follows within a revolution is an earlier issue of it, and tells nothing more."""
    kept: list[ElementSet] = []
    for one in sorted(of_one_object(sets), key=lambda one: -int(one.epoch.tai_ns)):
        if not kept or kept[-1].epoch - one.epoch > (1 - 0.5 / POINTS) * DAY / kept[-1].mean_motion_rev_day:
            kept.append(one)
    return History(kept[::-1], sources)


def _of_history(
    history: History, start: Epoch | None, span: float | None, lowest_km: float, search: bool, edit: bool
) -> Observations:
    sets, notes = history.sets, []
    epoch = Epoch(np.array([one.epoch.tai_ns for one in sets]))
    if span is None and (days := (epoch[-1] - (start or epoch[0])) / DAY) > _LONGEST_HISTORY_DAYS:
        message = (
            f"the element sets span {days:,.0f} days, of which the {'first' if start else 'last'} {_HISTORY_DAYS:g} "
            "were fitted; choose others with start= and hours= (--start, --hours)"
        )
        notes.append(Diagnostic("history_truncated", message, history_days=float(days), fitted_days=_HISTORY_DAYS))
        start, span = start or epoch[-1] + -_HISTORY_DAYS * DAY, _HISTORY_DAYS * DAY
    chosen, remarks = _window(epoch, start, span, f"the element sets of {' to '.join(epoch[[0, -1]].iso(0))} UTC")
    context = max(0, chosen.start - CONTEXT)
    stray = [k for k in context + np.array(stray_sets(sets[context : chosen.stop]), dtype=int) if k >= chosen.start]
    if stray and edit:
        times = ", ".join(epoch[stray[:5]].iso(0)) + (" and others" if len(stray) > 5 else "")
        message = f"left out the element sets of {times} UTC, which disagree with both their neighbours"
        notes.append(Diagnostic("element_sets_rejected", message, epochs_utc=list(map(str, epoch[stray].iso(0)))))
        sets, chosen = (
            [one for k, one in enumerate(sets) if k not in stray],
            slice(chosen.start, chosen.stop - len(stray)),
        )
    arc = sampled(sets[chosen]).replace(sources=history.sources)
    count = _count_above(arc, lowest_km, remarks) // POINTS
    if count < _FEWEST_SETS:
        raise InputError(
            f"too little data: the arc holds {count} element sets a revolution or more apart, and a fit needs "
            f"{_FEWEST_SETS}; use a longer arc"
        )
    arc, first, end = arc[: count * POINTS], chosen.start, chosen.start + count
    seconds, burns = arc.epoch - arc.epoch[0], []
    for burn in find_element_burns(sets[context:end]) if search else ():
        if (after := (context + burn.last_before + 1 - first) * POINTS) > 0:
            ends = float(seconds[after - 1]), float(seconds[after])
            burns.append(Discontinuity(round(sum(ends) / 2, 3), *ends, True, burn.delta_v_m_s))
    later = [one for one in sets[end : end + _LATER_SETS] if not one.satrec().error]
    return Observations(arc, sampled(later, 1) if later else None, notes + remarks, burns, sets[first:end])


def _window(epoch: Epoch, start: Epoch | None, span: float | None, subject: str) -> tuple[slice, list[Diagnostic]]:
    """Of times in order."""
    first = 0 if start is None else int(np.searchsorted(epoch.tai_ns, start.tai_ns))
    if first == len(epoch):
        raise InputError(
            f"too little data: there is nothing to fit in {subject}{'' if start is None else ' from start on'}"
        )
    seconds = epoch - (epoch[0] if start is None else start)
    end = len(epoch) if span is None else int(np.searchsorted(seconds, span + 1e-6))
    if end == first:
        raise InputError("too little data: there is none in the hours asked for")
    if span is not None and span > 1.01 * seconds[-1] + 60:
        hours, requested = float(seconds[-1] / HOUR), span / HOUR
        message = f"the data cover {hours:.4g} of the {requested:g} hours asked for"
        return slice(first, end), [Diagnostic("short_data", message, hours=hours, requested_hours=requested)]
    return slice(first, end), []


def _count_above(arc: Ephemeris, lowest_km: float, notes: list[Diagnostic]) -> int:
    """How many positions come before the satellite falls below a height for good."""
    count = int(np.flatnonzero(arc.alt_km >= lowest_km).max(initial=-1)) + 1
    if count < len(arc):
        time = arc.epoch[count].iso(0)
        message = f"the satellite falls below {lowest_km:g} km at {time}, where the fit ends"
        notes.append(Diagnostic("arc_ends_at_reentry", message, alt_km=lowest_km, time_utc=time))
    if not count:
        raise InputError(f"too little data: {notes[-1]}")
    return count
