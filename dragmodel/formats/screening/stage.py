"""The order of the tests, and the notes on what they found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import erfa
import numpy as np

from dragmodel.earth.almanac import ROTATION_RATE
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.screening.coasting import is_within_reach, norm
from dragmodel.formats.screening.dates import stray_dates
from dragmodel.formats.screening.track import Mask, Rows, Track
from dragmodel.units import Floats

NO_FIX = "with no fix"
OFF_ORBIT = "off the orbit of the rest (a fault of the receiver or its clock, or a large burn)"
STRAY_DATE = "with a stray date"
_REPEAT = "with a repeat of an earlier fix"
_START_UP = "from before the receiver had settled"
_CODES = {
    NO_FIX: "rows_without_fix",
    OFF_ORBIT: "rows_off_orbit",
    STRAY_DATE: "rows_with_stray_date",
    _REPEAT: "rows_repeated",
    _START_UP: "rows_before_receiver_settled",
}
_FEWEST_FIXES = 8
_HIGHEST_FAST_ORBIT = 3e7
"""Metres from the centre. Farther out, a satellite can stand still over the Earth."""
_SAME_RADIUS_M = 1e-5
_MOST_PASSES = 6
_LONE = 3
"""So few bad fixes in a row are outliers, which a fit finds and lists for itself."""
_MOST_NAMED = 4


class ClockJump(NamedTuple):
    """`epoch` is the tag of the first fix after it. `seconds` is NaN if the fixes jump in some other way."""

    epoch: Epoch
    seconds: float

    def __str__(self) -> str:
        if math.isnan(self.seconds):
            return f"the fixes step to another orbit at {self.epoch.iso(0)} UTC, as after a jump of the clock"
        return (
            f"the clock jumps by {self.seconds:+.{2 if abs(self.seconds) < 100 else 0}f} s at {self.epoch.iso(0)} UTC, "
            "so the times on one side of that step are wrong; they are left as they are"
        )

    def to_diagnostic(self) -> Diagnostic:
        seconds = None if math.isnan(self.seconds) else self.seconds
        return Diagnostic("clock_jump", str(self), time_utc=self.epoch.iso(0), seconds=seconds)


@dataclass(frozen=True)
class Verdict:
    kept: Mask
    """For each row, in the order given."""
    clock_jumps: tuple[ClockJump, ...]
    left_out: dict[str, Rows]
    """The rows, by their reason."""
    outliers: Mask
    """Rows that are kept although they are far off the orbit."""

    def notes(self, epoch: Epoch, lines: Sequence[int] | None = None, known: Sequence[Epoch] = ()) -> list[Diagnostic]:
        """What was left out, and the clock's jumps besides those that are `known`."""
        jumps = [jump.to_diagnostic() for jump in self.clock_jumps if jump.epoch not in known]
        unnamed = len(jumps) - _MOST_NAMED
        more = (
            [Diagnostic("more_clock_jumps", f"the clock jumps {unnamed} more times", count=unnamed)]
            if unnamed > 0
            else []
        )
        counts = (left_out_note(reason, rows, epoch, lines) for reason, rows in self.left_out.items())
        return [*counts, *jumps[:_MOST_NAMED], *more]


@dataclass(frozen=True)
class Screening:
    ephemeris: Ephemeris
    """In order of time, with the `notes` among its assumptions and a break at each clock jump."""
    notes: tuple[Diagnostic, ...]
    clock_jumps: tuple[ClockJump, ...]
    kept: Mask
    """For each row, in the order given."""
    outliers: Mask
    """The rows of `ephemeris` that are far off the orbit, but so few in a row that a fit deals with them."""


def screened(ephemeris: Ephemeris) -> Screening:
    """An ephemeris without its faulty fixes. The notes tell only of what an earlier screening had not found."""
    verdict = screen(ephemeris.epoch, ephemeris.r, is_earth_fixed=False)
    notes = verdict.notes(ephemeris.epoch, known=ephemeris.breaks)
    rows = np.flatnonzero(verdict.kept)
    rows = rows[np.argsort(ephemeris.epoch.tai_ns[rows], kind="stable")]
    rest = ephemeris[rows]
    if notes:
        breaks = dict.fromkeys([*rest.breaks, *(jump.epoch for jump in verdict.clock_jumps)])
        rest = rest.replace(breaks=breaks, assumptions=[*rest.assumptions, *notes])
    return Screening(rest, tuple(notes), verdict.clock_jumps, verdict.kept, verdict.outliers[rows])


def screen(epoch: Epoch, r: Floats, is_earth_fixed: bool) -> Verdict:
    """Judge positions, which are in the order of their rows."""
    left_out: dict[str, Rows] = {}
    jumps: list[tuple[int, float]] = []
    outliers = np.zeros(len(epoch), dtype=bool)
    rows = np.argsort(epoch.tai_ns, kind="stable")
    if len(rows) > 1:
        seconds = epoch - epoch[rows[len(rows) // 2]]
        stray = stray_dates(seconds)[rows]
        left_out[STRAY_DATE], rows = rows[stray], rows[~stray]
        repeats = _repeats(seconds[rows], r[rows])
        left_out[_REPEAT], rows = rows[repeats], rows[~repeats]
        # A row given twice is judged once.
        is_new = np.append(True, (np.diff(seconds[rows]) > 0) | (norm(np.diff(r[rows], axis=0)) > 1.0))
        own = rows[is_new]
        if len(own) >= _FEWEST_FIXES:
            inertial = erfa.rxp(erfa.rz(-ROTATION_RATE * seconds[own], np.eye(3)), r[own]) if is_earth_fixed else r[own]
            start_up, off_orbit, lone, found = _off_track(seconds[own], inertial)
            original = np.cumsum(is_new) - 1
            left_out[_START_UP], left_out[OFF_ORBIT] = rows[start_up[original]], rows[off_orbit[original]]
            outliers[rows] = lone[original]
            jumps = [(own[row], size) for row, size in found]
    kept = np.ones(len(epoch), dtype=bool)
    for bad in left_out.values():
        kept[bad] = False
    clock_jumps = tuple(ClockJump(epoch[row], size) for row, size in jumps)
    return Verdict(kept, clock_jumps, {why: np.sort(bad) for why, bad in left_out.items() if len(bad)}, outliers)


def left_out_note(reason: str, rows: Rows, epoch: Epoch | None, lines: Sequence[int] | None = None) -> Diagnostic:
    """Counts the rows, and names their first runs by line, by time or by both."""
    listed = describe_rows(rows, epoch, lines, with_times=reason == STRAY_DATE)
    message = f"left out {len(rows)} {'row' if len(rows) == 1 else 'rows'} {reason}: {listed}"
    return Diagnostic(_CODES[reason], message, count=len(rows), rows=listed)


def describe_rows(
    rows: Rows, epoch: Epoch | None, lines: Sequence[int] | None = None, *, with_times: bool = False
) -> str:
    """Name the first runs of `rows` by their `lines` if those are given, and otherwise or `with_times` by time."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    names = []
    for run in runs[:_MOST_NAMED]:
        ends = np.unique(run[[0, -1]])
        times = "" if epoch is None else " to ".join(epoch[ends].iso(0))
        if lines is None:
            names.append(times)
        else:
            place = f"{'line' if len(ends) == 1 else 'lines'} {' to '.join(str(lines[row]) for row in ends)}"
            names.append(f"{place} ({times})" if with_times else place)
    return ", ".join(names) + (" and others" if len(runs) > _MOST_NAMED else "")


def _repeats(seconds: Floats, r: Floats) -> Mask:
    """Fixes that have not moved since the one before, in space or over the Earth."""
    steps, radius, moved = np.diff(seconds), norm(r), norm(np.diff(r, axis=0))
    is_carried_round = (
        (np.abs(np.diff(radius)) < _SAME_RADIUS_M)
        & (moved < 1.01 * ROTATION_RATE * steps * radius[1:])
        & is_within_reach(r[:-1], r[1:], steps)
    )
    is_repeat = (steps > 0) & (radius[1:] < _HIGHEST_FAST_ORBIT) & ((moved == 0) | is_carried_round)
    return np.append(False, is_repeat)


def _off_track(seconds: Floats, r: Floats) -> tuple[Mask, Mask, Mask, list[tuple[int, float]]]:
    """The fixes from a start-up, the runs that are off the orbit, the lone outliers, and the clock's jumps."""
    bad, start_up, lone = np.zeros((3, len(seconds)), dtype=bool)
    track = whole = Track(seconds, r)
    jumps: list[tuple[int, float]] = []
    for _ in range(_MOST_PASSES):  # stretches join up as the bad fixes between them go
        if not len(track.first):
            break
        rows, seams = np.flatnonzero(~bad), track.seams()
        found = track.misplaced_stretches(seams)
        if not found.any():
            found = track.misplaced_fixes(seams)
        if not found.any():
            start_up[rows] = track.unsettled()
            jumps = [(rows[row], size) for row, size in track.clock_jumps(seams) if not start_up[rows[row - 1]]]
            break
        bad[rows[found]] = True
        if 2 * bad.sum() > len(bad):  # then there is no telling which are the good ones
            return start_up, np.zeros_like(bad), lone, []
        track = Track(seconds[~bad], r[~bad])
    bad |= start_up
    shares_a_time = np.append(False, np.diff(seconds) == 0) | np.append(np.diff(seconds) == 0, False)
    in_stretches = whole.in_stretches()
    is_alone = whole.is_head & np.append(whole.is_head[1:], True)
    for first, end in np.flatnonzero(np.diff(bad, prepend=False, append=False)).reshape(-1, 2):
        if whole.is_head[first] and end - first > 1 and not np.append(whole.is_head, True)[end]:
            # An error that dies away outlasts its being seen.
            last = min(end + np.count_nonzero(~in_stretches[first:end]), len(bad))
            start_up[first:last] |= whole.session[first:last] == whole.session[first]
        elif end - first <= _LONE and not (shares_a_time | is_alone | start_up)[first:end].any():
            lone[first:end] = True
    return start_up, bad & ~start_up & ~lone, lone & ~start_up, jumps
