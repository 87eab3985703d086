"""Whether fixes lie on one orbit.

The *kink* at a fix is its distance from the orbit through its two neighbours. A *stretch* is a run of fixes with small
kinks. Fixes outside every stretch, and short stretches, are judged by flying the nearest stretch's orbit to them.
Every tolerance follows the log's own noise, and leaves room for burns, which are for a fit to find.
"""

import itertools
import math
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.almanac import ROTATION_RATE
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.interpolation import CROWDED_RATIO, find_gaps
from dragmodel.formats.screening.coasting import REACH, coast, energy, is_within_reach, link, mean_motion, norm
from dragmodel.formats.screening.dates import FAR
from dragmodel.units import Floats

type Mask = NDArray[np.bool_]
type Rows = NDArray[np.intp]

_LOUD, _LEAST_LOUD_M = 6.0, 100.0
"""A kink is loud above this many times the usual one, which is 11 sigmas of white noise, and this many metres."""
_UNMODELLED = 1e-3
"""m/s^2: a bound on the forces besides J2, above `_LOWEST`."""
_LOWEST = EQUATORIAL_RADIUS + 150e3
_FASTEST_DRIFT = 10.0
"""m/s at which those forces, and the error of a velocity, move a satellite from its prediction in the long run."""
_DRIFT_OF_A_BURN = 30.0
"""The same for a burn of 10 m/s, which may hide in any gap."""
_MARGIN_OF_A_BURN = 3.0
_NO_ORBIT_M = 2e3
"""If the usual kink is larger, the positions are no orbit in this frame, and none can be singled out."""
_BASELINE = 240.0
"""Seconds between the fixes that give a velocity: long enough to beat the noise, and short enough for J2 alone."""
_LONG_BASELINE = 540.0
_FEW = 0.25
_START_UP = 1800.0
"""The longest that a receiver is taken to settle, in seconds."""
_UNSETTLED, _LEAST_UNSETTLED_M = 4.0, 30.0
_PRECISE_M = 0.5
"""With a usual kink under this, the positions are an orbit solution's and no receiver's."""
_MOST_SAMPLES = 1000
_MOST_JUMPS = 100
_POLE_OFFSET = 0.006
"""Radians that the pole precesses from the z axis of the GCRF in 60 years."""
_BEYOND_A_STEP_M = 5e3
"""Joined orbit solutions step by less than this."""
_BEYOND_A_TURN_M = 3e5
"""A burn that keeps the energy would need some 300 m/s to move a low satellite so far."""


class Seam(NamedTuple):
    """What happens between two stretches: the later one's first state less the earlier one's, flown to that time."""

    distance: Floats
    speed: Floats
    """NaN across a gap."""
    is_broken: Mask
    """Whether it is more than noise or a likely burn explains."""
    is_gross: Mask
    """Whether it is also more than any one burn, or a step between orbit solutions, explains."""


class Track:
    """Positions in order of time, in inertial axes with the pole along z."""

    def __init__(self, seconds: Floats, r: Floats) -> None:
        self.seconds, self.r = seconds, r
        steps = np.diff(seconds)
        leaving, arriving = link(r[:-1], r[1:], steps)
        kinks = _kinks(arriving[:-1], leaving[1:], steps[:-1], steps[1:])
        # A neighbour that is far nearer than the other would hide the other's error.
        kinks[np.maximum(steps[:-1], steps[1:]) > CROWDED_RATIO * np.minimum(steps[:-1], steps[1:])] = np.nan
        self.usual = _usual(kinks)
        self.limit = max(_LEAST_LOUD_M, _LOUD * self.usual)
        quiet = (kinks < self.limit + _UNMODELLED * steps[:-1] * steps[1:] / 2) & (self.usual < _NO_ORBIT_M)
        self.is_loud = np.pad(np.isfinite(kinks) & ~quiet, 1)
        changes = np.diff(quiet.astype(int), prepend=0, append=0)
        self.first, self.last = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0) + 1
        """The rows at which each stretch starts and ends."""
        self.is_head = np.append(True, find_gaps(steps) | ~is_within_reach(r[:-1], r[1:], steps))
        """Whether a fix is the first of the log, or the first after a gap."""
        self.session = np.cumsum(self.is_head) - 1

    def in_stretches(self, chosen: Mask | slice = slice(None)) -> Mask:
        marks = np.zeros(len(self.seconds) + 1, dtype=int)
        np.add.at(marks, self.first[chosen], 1)
        np.add.at(marks, self.last[chosen] + 1, -1)
        return np.cumsum(marks)[:-1] > 0

    def seams(self) -> Seam:
        before, after = np.arange(len(self.first) - 1), np.arange(1, len(self.first))
        rows = self.first[after]
        r, v, tolerance = self._flown(before, rows)
        seconds = self.seconds[rows] - self.seconds[self.last[before]]
        distance = norm(self.r[rows] - r)
        is_near = is_within_reach(r, r, seconds)
        later = self._end_velocities(after, rows)[0]
        speed = np.where(is_near, norm(later - v), np.nan)
        # In a gap only the energy tells of a burn: one of dv along the track moves the satellite by 3 dv t.
        gain = np.abs(energy(self.r[rows], later) - energy(r, v)) / norm(v)
        drift = np.where(is_near, speed, np.minimum(_MARGIN_OF_A_BURN * 3 * gain, _DRIFT_OF_A_BURN))
        is_broken = distance > tolerance + drift * seconds
        gross = np.where(
            is_near, _BEYOND_A_STEP_M, _BEYOND_A_TURN_M + _MARGIN_OF_A_BURN * 3 * gain * seconds + tolerance
        )
        return Seam(distance, speed, is_broken, is_broken & (distance > gross))

    def misplaced_stretches(self, seams: Seam) -> Mask:
        """The fixes of brief runs of stretches that are at odds with the longer ones on both sides."""
        chain = np.append(0, np.cumsum(seams.is_broken))
        counts = np.bincount(chain, self.last + 1 - self.first)
        angles = (self.seconds[self.last] - self.seconds[self.first]) * mean_motion(norm(self.r[self.first]))
        is_brief = (counts < _FEW * len(self.seconds)) & (np.bincount(chain, angles) < 2 * REACH)
        is_brief &= (counts <= np.append(counts[1:], np.inf)) & (counts <= np.append(np.inf, counts[:-1]))
        is_brief[np.argmax(counts)] = False
        return self.in_stretches(is_brief[chain])

    def misplaced_fixes(self, seams: Seam) -> Mask:
        """Fixes in no stretch that are off the orbit of the nearest one."""
        rows = np.flatnonzero(~self.in_stretches())
        following = np.searchsorted(self.first, rows)
        since = self.seconds[rows] - np.append(-np.inf, self.seconds[self.last])[following]
        until = np.append(self.seconds[self.first], np.inf)[following] - self.seconds[rows]
        nearest = following - (since < until)
        r, _, tolerance = self._flown(nearest, rows)
        ends = np.where(since < until, self.last[nearest], self.first[nearest])
        drift = np.nan_to_num(np.pad(seams.speed, 1))[following]
        drift += (
            _DRIFT_OF_A_BURN
            * (self.session[rows] != self.session[ends])
            * ~is_within_reach(r, r, np.minimum(since, until))
        )
        misplaced = np.zeros(len(self.seconds), dtype=bool)
        misplaced[rows] = norm(self.r[rows] - r) > tolerance + drift * np.minimum(since, until)
        # The fixes before a session's first stretch stand or fall together: the farthest are the hardest to judge.
        is_leading = self.session[rows] != np.append(-1, self.session[self.last])[following]
        faults = np.bincount(self.session[rows], misplaced[rows] & is_leading, self.session[-1] + 1)
        misplaced[rows] |= is_leading & (faults > 1)[self.session[rows]]
        # Between two gaps there may be no stretch at all, only fixes that contradict one another.
        is_lost = (np.bincount(self.session, self.is_loud) > 1) & (np.bincount(self.session, self.in_stretches()) == 0)
        return misplaced | (is_lost[self.session] & (norm(self.r) > _LOWEST))

    def unsettled(self) -> Mask:
        """The first fixes after a gap, for as long as they are off the orbit of those some minutes later.

        A receiver's error dies away too smoothly to show in the kinks between neighbours.
        """
        unsettled = np.zeros(len(self.seconds), dtype=bool)
        if not len(self.first) or self.usual < _PRECISE_M * min(1.0, np.median(np.diff(self.seconds)) / 60):
            return unsettled
        session, heads = self.session, np.flatnonzero(self.is_head)
        early = np.flatnonzero(self.seconds - self.seconds[heads[session]] <= _START_UP)
        sample = np.arange(0, len(session), math.ceil(len(session) / _MOST_SAMPLES))
        loudness = np.zeros(len(session))
        for spacing in (_BASELINE, _LONG_BASELINE):
            limit = max(_LEAST_UNSETTLED_M, _UNSETTLED * _usual(self._long_kinks(sample, spacing)))
            loudness[early] = np.fmax(loudness[early], self._long_kinks(early, spacing) / limit)
        for head, end in zip(heads, [*heads[1:], len(session)], strict=True):
            loud = np.flatnonzero(loudness[head:end] > 0.5)  # after a loud first fix, less will do
            if loudness[head] > 1 and (count := loud[loud < 2 * np.arange(len(loud)) + 1].max() + 1) > 1:
                unsettled[head : min(end, head + count + count // 2)] = True  # the error outlasts its being seen
        return unsettled

    def clock_jumps(self, seams: Seam) -> list[tuple[int, float]]:
        """The first row after each jump of the time tags, and its seconds: NaN for a jump of some other kind."""
        jumps = []
        for seam in np.flatnonzero(seams.is_broken)[:_MOST_JUMPS].tolist():
            seconds = self._clock_jump(seam)
            if not math.isnan(seconds) or seams.is_gross[seam]:
                jumps.append((int(self.first[seam + 1]), seconds))
        return jumps

    def _clock_jump(self, seam: int) -> float:
        """By how much the later stretch's tags must be late for its first fix to be on the earlier one's orbit."""
        last, first = self.last[seam : seam + 1], self.first[seam + 1]
        start, (velocity, baseline) = self.r[last], self._end_velocities(np.array([seam]), last)
        tagged = self.seconds[first] - self.seconds[last]
        # The jump is either small, or else so large that the fixes around it were truly minutes apart.
        origins = [tagged, np.zeros(1)]
        for origin, spin in itertools.product(origins, (ROTATION_RATE, 0.0)):
            near, true = coast(start, velocity, origin), origin
            for _ in range(6):
                r, v = coast(*near, true - origin)
                # An Earth-fixed position was also turned by the wrong angle.
                miss = erfa.rxp(erfa.rz(spin * (tagged - true), np.eye(3)), self.r[first]) - r
                relative = v - spin * np.cross([0.0, 0.0, 1.0], r)
                true = true + np.sum(miss * relative) / np.sum(relative**2)
                if not is_within_reach(r, r, true - origin)[0]:
                    break
            else:
                tilt = _POLE_OFFSET * norm(r) * np.minimum(spin * np.abs(tagged - true), 2.0)
                if norm(miss)[0] < (self._tolerance(true, baseline) + tilt)[0]:
                    return float((tagged - true)[0])
        return math.nan

    def _flown(self, stretches: Rows, rows: Rows) -> tuple[Floats, Floats, Floats]:
        """The states of the stretches' orbits at the times of the rows, and how far a good fix may be from each."""
        ends = np.where(rows >= self.last[stretches], self.last[stretches], self.first[stretches])
        v, baseline = self._end_velocities(stretches, ends)
        seconds = self.seconds[rows] - self.seconds[ends]
        can_tell = (np.abs(seconds) < FAR) & (norm(self.r[ends]) > _LOWEST) & np.isfinite(v).all(axis=1)
        r = self.r[ends]
        r[can_tell], v[can_tell] = coast(r[can_tell], v[can_tell], seconds[can_tell])
        return r, v, np.where(can_tell, self._tolerance(seconds, baseline), np.inf)

    def _tolerance(self, seconds: Floats, baseline: Floats) -> Floats:
        span = np.abs(seconds)
        drift = np.minimum(_UNMODELLED * (span + baseline) / 2, _FASTEST_DRIFT) + 2 * self.limit / baseline
        return self.limit + span * drift

    def _end_velocities(self, stretches: Rows, ends: Rows) -> tuple[Floats, Floats]:
        """The velocities at the `ends` of the stretches, and the seconds over which each was found."""
        first, last = self.first[stretches], self.last[stretches]
        forwards = np.searchsorted(self.seconds, self.seconds[first] + _BASELINE, side="right") - 1
        backwards = np.searchsorted(self.seconds, self.seconds[last] - _BASELINE)
        inner = np.where(ends == first, np.clip(forwards, first + 1, last), np.clip(backwards, first, last - 1))
        seconds = self.seconds[inner] - self.seconds[ends]
        return link(self.r[ends], self.r[inner], seconds)[0], np.abs(seconds)

    def _long_kinks(self, rows: Rows, longest: float) -> Floats:
        """The kinks of triples that start at the rows, with steps of `longest` seconds if their session has room."""
        session, trusted = self.session, np.flatnonzero(self.in_stretches())
        lengths = np.bincount(session[1:], np.diff(self.seconds) * ~self.is_head[1:], session[-1] + 1)
        spacing = np.clip(lengths / 4, 1e-3, longest)[session[rows]]
        triples = [rows]
        for _ in range(2):
            later = np.searchsorted(self.seconds[trusted], self.seconds[triples[-1]] + spacing)
            triples.append(trusted[np.minimum(later, len(trusted) - 1)])
        a, b, c = triples
        before, after = self.seconds[b] - self.seconds[a], self.seconds[c] - self.seconds[b]
        kinks = _kinks(link(self.r[a], self.r[b], before)[1], link(self.r[b], self.r[c], after)[0], before, after)
        is_whole = (session[a] == session[c]) & (before > 0) & (after > 0)
        return np.where(is_whole, kinks, np.nan)


def _kinks(arriving: Floats, leaving: Floats, before: Floats, after: Floats) -> Floats:
    """In metres, from the velocities on both sides of a fix and the seconds to its neighbours; NaN if unknown."""
    return norm(leaving - arriving) * np.abs(before * after) / np.maximum(np.abs(before + after), 1e-9)


def _usual(kinks: Floats) -> float:
    known = kinks[np.isfinite(kinks)]
    return float(np.median(known)) if len(known) else math.inf
