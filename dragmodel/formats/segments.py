"""The segments of an ephemeris file: their useable spans, and how they follow one another."""

import contextlib
from collections.abc import Sequence

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris, concatenated, partial_notes
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, RangeError
from dragmodel.formats.reading import Reading
from dragmodel.formats.states import checked_states
from dragmodel.units import Floats

CONTINUOUS = (1.0, 1e-3)
"""Segments that meet within these metres and metres per second are one orbit, with no manoeuvre between."""
BREAK_COMMENT = "The forces change where this segment starts"
"""Marks a break that the states do not show, such as the start of a thrust."""
_SAME_TIME = 1e-3
_MOST_SEGMENTS = 10_000


def useable(arc: Ephemeris, start: Epoch | None, stop: Epoch | None) -> Ephemeris:
    """The states in a span. The padding outside it gives a state at each end, so that all of it can be interpolated."""
    parts = [arc.between(start and start + -_SAME_TIME, stop and stop + _SAME_TIME)]
    for end in dict.fromkeys(filter(None, (start, stop))):
        offsets = np.abs(arc.epoch - end)
        if offsets.min() > _SAME_TIME and not (start and stop and stop < start):
            with contextlib.suppress(RangeError):  # a span that the states do not reach, or are too sparse for
                covariance = None if arc.covariance is None else arc.covariance[offsets.argmin(), None]
                parts.append(arc.at(end[None]).replace(covariance=covariance))
    return concatenated(parts)


def chained(reading: Reading, segments: list[Ephemeris]) -> Ephemeris:
    """Each segment holds from its start on, and gives way only for as long as one that starts later lasts."""
    segments = sorted(segments, key=lambda segment: int(segment.epoch.tai_ns[0]))
    for note in partial_notes(segments):
        reading.note(note)
    pieces: list[Ephemeris] = []
    outlasting: list[Ephemeris] = []
    for segment, following in zip(segments, [*segments[1:], None], strict=True):
        outlasting.append(segment)
        while outlasting:
            current = outlasting.pop()
            if pieces and current is not segment:
                current = current.between(start=pieces[-1].epoch[-1])
            end = None if following is None else following.epoch[0]
            if len(part := current.between(end=end)) and (current is segment or part.epoch[-1] > pieces[-1].epoch[-1]):
                pieces.append(part)
            if end is not None and len(current) and current.epoch[-1] >= end:
                outlasting += [current] if current.epoch[-1] > end else []
                break
    whole = concatenated([*map(_up_to, pieces[:-1], pieces[1:], strict=False), pieces[-1]])
    if replaced := _count_replaced(segments, whole):
        message = f"the segments overlap, and {replaced} states gave way to those of a segment that starts later"
        reading.note(Diagnostic("overlapping_segments", message, state_count=replaced))
    return whole


def segmented_states(
    reading: Reading,
    lines: Sequence[int],
    epoch: Epoch,
    r: Floats,
    v: Floats | None,
    frame: str,
    boundaries: Epoch | None = None,
) -> Ephemeris:
    """States of which two at one time mark a burn, if their velocities differ or the time is among the `boundaries`."""
    order = np.arange(len(lines))[:: -1 if epoch[-1] < epoch[0] else 1]
    order = order[np.argsort(epoch.tai_ns[order], kind="stable")]
    times = epoch.tai_ns[order]
    is_jump = np.isin(times[1:], [] if boundaries is None else boundaries.tai_ns)
    if v is not None:
        is_jump |= np.linalg.norm(np.diff(v[order], axis=0), axis=1) > CONTINUOUS[1]
        is_jump &= np.linalg.norm(np.diff(r[order], axis=0), axis=1) <= CONTINUOUS[0]
    starts = np.flatnonzero(is_jump & (np.diff(times) == 0)) + 1
    if len(starts) > _MOST_SEGMENTS:
        raise reading.error(None, f"there are more than {_MOST_SEGMENTS:,} burns, which is the limit")
    segments = [
        checked_states(
            reading, [lines[row] for row in rows], epoch[rows], r[rows], None if v is None else v[rows], frame
        )
        for rows in np.split(order, starts)
    ]
    return concatenated(segments).replace(breaks=Epoch(np.unique(times[starts])))


def _up_to(piece: Ephemeris, following: Ephemeris) -> Ephemeris:
    """If the orbit jumps where the next piece starts, both states stay, with a break."""
    start = following.epoch[0]
    is_smooth = (
        piece.epoch[-1] == start
        and start not in following.breaks
        and all(
            before is None or after is None or np.linalg.norm(before[-1] - after[0]) <= tolerance
            for before, after, tolerance in zip((piece.r, piece.v), (following.r, following.v), CONTINUOUS, strict=True)
        )
    )
    return piece[:-1] if is_smooth else piece.replace(breaks=[*piece.breaks, start])


def _count_replaced(segments: list[Ephemeris], whole: Ephemeris) -> int:
    """How many states have no like in the whole."""
    times, r = np.concatenate([s.epoch.tai_ns for s in segments]), np.concatenate([s.r for s in segments])
    is_kept = np.zeros(len(times), dtype=bool)
    first, end = (np.searchsorted(whole.epoch.tai_ns, times, side=side) for side in ("left", "right"))
    for rows in (np.minimum(first, len(whole) - 1), end - 1):
        is_kept |= (first < end) & (np.linalg.norm(whole.r[rows] - r, axis=1) <= CONTINUOUS[0])
    return int(np.count_nonzero(~is_kept))
