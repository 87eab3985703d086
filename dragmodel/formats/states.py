"""The checks that every table of states passes on its way to an `Ephemeris`."""

from collections.abc import Sequence
from typing import Any

import erfa
import numpy as np

from dragmodel.earth.calendar import Integers
from dragmodel.earth.eop import orientation_parameters
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.frames import to_gcrf
from dragmodel.earth.geodetic import POLAR_RADIUS
from dragmodel.earth.state import FARTHEST, FASTEST, GM
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.annotations import read_annotated_breaks
from dragmodel.formats.reading import Reading
from dragmodel.formats.screening import screen
from dragmodel.formats.screening.coasting import coast, is_within_reach, norm
from dragmodel.units import Floats

LOWEST = 0.99 * POLAR_RADIUS
SAME_POSITION = 1.0
"""Two rows with one time must agree to this many metres."""
_BURN_POSITION_TOLERANCE = 1e-3
"""Metres. A receiver that solves one epoch twice changes the position as well as the velocity."""
_MIN_BURN_DELTA_V = 1e-3


def scaled(values: Floats, factor: float | Floats) -> Floats:
    """In other units, where a damaged number may be too large to multiply; the range checks then refuse it."""
    return np.clip(values, -1e100, 1e100) * factor


def checked_states(
    reading: Reading,
    lines: Sequence[int],
    epoch: Epoch,
    r: Floats,
    v: Floats | None,
    frame: str,
    *,
    may_be_a_log: bool = False,
    **details: Any,
) -> Ephemeris:
    """States in SI, sorted and without repeats; of two at one time the later row stays. A fault names its line.

    A table may be a receiver's log, which is screened. It keeps both rows of a burn, which share a time and position.
    """
    if not len(lines):
        raise reading.error(None, "there are no usable positions")
    distance = np.linalg.norm(r, axis=1)
    for row in np.flatnonzero((distance < LOWEST) | (distance > FARTHEST))[:1]:
        raise reading.error(
            lines[row],
            f"the position is {distance[row] / 1e3:.6g} km from the Earth's centre, outside the valid range, from the "
            f"surface to {FARTHEST / 1e3:.0f} km; check its unit",
        )
    order = np.argsort(epoch.tai_ns, kind="stable")
    if may_be_a_log:
        verdict = screen(epoch, r, is_earth_fixed=frame in ("ITRF", "PEF"))
        for note in verdict.notes(epoch, lines):
            reading.note(note)
        order, details["breaks"] = order[verdict.kept[order]], [jump.epoch for jump in verdict.clock_jumps]
    repeated = np.diff(epoch.tai_ns[order]) == 0
    for i in np.flatnonzero(repeated & (np.linalg.norm(np.diff(r[order], axis=0), axis=1) > SAME_POSITION))[:1]:
        raise reading.error(lines[order[i + 1]], f"line {lines[order[i]]} has the same time but another position")
    keep = order[np.append(~repeated, True)]
    if may_be_a_log and v is not None and len(before_burns := _find_rows_before_burns(reading, epoch, r, v)):
        details["breaks"] += list(epoch[before_burns])
        keep = np.union1d(keep, before_burns)
        keep = keep[np.argsort(epoch.tai_ns[keep], kind="stable")]
        if (np.diff(keep) < 0).any():
            keep = keep[_order_burn_rows(epoch[keep], r[keep], v[keep], frame)]
    epoch, r, v = epoch[keep], r[keep], None if v is None else v[keep]
    if v is not None and not _velocities_fit(epoch, r, v):
        message = "the velocities do not match the positions (is their unit or frame another?) and were left out"
        reading.note(Diagnostic("ignored_velocities", message, reason="inconsistent"))
        v = None
    if v is not None:
        speed = np.linalg.norm(v, axis=1)
        for row in np.flatnonzero(speed > FASTEST)[:1]:
            message = f"the speed is {speed[row] / 1e3:.6g} km/s, outside the valid range, up to {FASTEST / 1e3:.0f}"
            if len(speed) == 1 or speed.min() <= FASTEST:
                raise reading.error(lines[keep[row]], f"{message}; check its unit")
            message = f"{message}, so the velocities (is their unit another?) were left out"
            reading.note(Diagnostic("ignored_velocities", message, reason="out_of_range"))
            v = None
    if frame == "PEF":
        to_itrf = erfa.pom00(*orientation_parameters(epoch.tai)[:2], 0.0)
        frame, r, v = "ITRF", erfa.rxp(to_itrf, r), None if v is None else erfa.rxp(to_itrf, v)
    return Ephemeris(epoch, r, v, frame, **details)


def _find_rows_before_burns(reading: Reading, epoch: Epoch, r: Floats, v: Floats) -> Integers:
    """Return each row that the next one repeats with another velocity, or at a break that the annotations state."""
    rows = np.flatnonzero(np.diff(epoch.tai_ns) == 0)
    if not len(rows):
        return rows
    is_annotated = np.isin(epoch.tai_ns[rows], [time.tai_ns for time in read_annotated_breaks(reading)])
    is_same_position = np.linalg.norm(r[rows + 1] - r[rows], axis=1) <= _BURN_POSITION_TOLERANCE
    is_jump = np.linalg.norm(v[rows + 1] - v[rows], axis=1) > _MIN_BURN_DELTA_V
    return rows[is_same_position & (is_jump | is_annotated)]


def _order_burn_rows(epoch: Epoch, r: Floats, v: Floats, frame: str) -> Integers:
    """Return the order that puts the pre-burn row of each pair first, for a table that was not in time order.

    The velocity of the previous row, or else of the next, is propagated to the burn and compared with both rows.
    """
    order = np.arange(len(epoch))
    pairs = np.flatnonzero(np.diff(epoch.tai_ns) == 0)
    neighbours = np.where(pairs > 0, pairs - 1, min(2, len(epoch) - 1))
    seconds = epoch[pairs] - epoch[neighbours]
    is_testable = is_within_reach(r[neighbours], r[pairs], seconds) & (seconds != 0)
    pairs, neighbours = pairs[is_testable], neighbours[is_testable]
    r, v = to_gcrf("ITRF" if frame == "PEF" else frame, epoch, r, v)
    expected = coast(r[neighbours], v[neighbours], seconds[is_testable])[1]
    is_second_nearer = norm(v[pairs + 1] - expected) < norm(v[pairs] - expected)
    swapped = pairs[is_second_nearer == (pairs > 0)]
    order[swapped] += 1
    order[swapped + 1] -= 1
    return order


def _velocities_fit(epoch: Epoch, r: Floats, v: Floats) -> bool:
    """Whether most chords match their mean velocity, to 1% of the orbital speed and the trapezium rule's error."""
    step = np.maximum(epoch[1:] - epoch[:-1], 1e-9)  # the two rows of a burn share a time
    radius = np.linalg.norm(r[1:], axis=1)
    speed = np.sqrt(GM / radius)
    angle = step * speed / radius
    mismatch = np.linalg.norm(np.diff(r, axis=0) / step[:, None] - (v[1:] + v[:-1]) / 2, axis=1)
    is_off = (mismatch > speed * (0.01 + angle**2 / 2))[(angle < 0.7) & (step >= 0.1)]
    return bool(2 * is_off.sum() <= is_off.size)
