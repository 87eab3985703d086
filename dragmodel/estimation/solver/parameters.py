"""The force parameters of a fit: what is known of them beforehand, and the spans within which they hold still.

Each parameter is its a priori value, plus a level that holds for the whole arc, plus a departure for each span. The
departures are a first-order Gauss-Markov sequence. The unknowns are the levels and the present departures, each in
units of its a priori sigma; a sigma of zero leaves its unknown out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dragmodel.forces.spans import EMPIRICAL_TERMS
from dragmodel.units import Floats

NAMES = ("cd", "cr", *EMPIRICAL_TERMS)
CD, CR, EMPIRICAL = 0, 1, slice(2, len(NAMES))
ALONG_TRACK = NAMES.index("along_constant")
COLUMNS = 6 + len(NAMES)
"""A segment's variables: its first state, then the parameters."""

_SHORTEST_REMAINDER = 0.1
"""A last span shorter than this part of the others joins the one before it."""


@dataclass(frozen=True)
class NoiseScales:
    """The factors that are included in the process noise of the drag."""

    storminess: float = 1.0
    """On its variance, for the arc's mean geomagnetic activity."""
    drag: float = 1.0
    """On its sigma: what the arc showed, over what was assumed for such activity."""


@dataclass(frozen=True, eq=False)
class Prior:
    """Arrays in the order of `NAMES`, and the seconds at which spans change."""

    value: Floats
    level_sigma: Floats
    span_sigma: Floats
    cd_boundaries: Floats
    empirical_boundaries: Floats
    cd_correlation_time: float = 0.0
    """The correlation time of Cd's departures, s. Those of the other parameters are independent."""
    noise_scales: NoiseScales | None = None
    """Set if the departures are process noise, and not spans that the user chose."""
    is_anchored: bool = False
    """Whether the levels of Cd and Cr come from an earlier fit, so that the along-track term is no part of the drag."""

    @cached_property
    def levels(self) -> NDArray[np.intp]:
        """The parameters that have a level to estimate."""
        return np.flatnonzero(self.level_sigma)

    @cached_property
    def departures(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.span_sigma)

    @cached_property
    def mixing(self) -> Floats:
        """The matrix from the state's correction and the unknowns to a segment's variables, less `value`."""
        by_unknown = np.hstack(
            [np.diag(self.level_sigma)[:, self.levels], np.diag(self.span_sigma)[:, self.departures]]
        )
        matrix = np.zeros((COLUMNS, 6 + by_unknown.shape[1]))
        matrix[:6, :6], matrix[6:, 6:] = np.eye(6), by_unknown
        return matrix

    @property
    def has_empirical(self) -> bool:
        return bool(np.any([self.value[EMPIRICAL], self.level_sigma[EMPIRICAL], self.span_sigma[EMPIRICAL]]))

    @property
    def count(self) -> int:
        """How many numbers are estimated, the state included."""
        spans = np.where(np.arange(len(NAMES)) == CD, len(self.cd_boundaries), len(self.empirical_boundaries)) + 1
        return 6 + int(np.where(self.span_sigma > 0, spans, self.level_sigma > 0).sum())

    def renewals(self, seconds: float) -> tuple[NDArray[np.intp], Floats]:
        """The unknowns that start afresh at a time, as columns of `mixing`, and their correlation with the old."""
        span = int(np.searchsorted(self.cd_boundaries, seconds))
        new_cd = span < len(self.cd_boundaries) and self.cd_boundaries[span] == seconds
        renewed = np.flatnonzero(np.where(self.departures == CD, new_cd, seconds in self.empirical_boundaries))
        elapsed = seconds - (self.cd_boundaries[span - 1] if span else 0.0)
        kept = math.exp(-elapsed / self.cd_correlation_time) if self.cd_correlation_time else 0.0
        return 6 + len(self.levels) + renewed, np.where(self.departures[renewed] == CD, kept, 0.0)


def span_boundaries(duration: float, span: float | None) -> Floats:
    """The seconds at which spans of one length, counted from the arc's start, give way to one another."""
    if span is None:
        return np.empty(0)
    return np.round(span * np.arange(1, math.ceil(duration / span - _SHORTEST_REMAINDER)), 3)


def segment_nodes(duration: float, boundaries: Sequence[Floats], longest: float) -> Floats:
    """The ends of the segments: the arc's, every boundary inside it, and more where those are too far apart."""
    inside = np.concatenate(boundaries)
    fixed = np.union1d(inside[(inside > 0) & (inside < duration)], [0.0, duration])
    pieces = np.ceil(np.diff(fixed) / longest).astype(int)
    extra = [np.linspace(fixed[k], fixed[k + 1], pieces[k] + 1)[1:-1].round(3) for k in np.flatnonzero(pieces > 1)]
    return np.sort(np.concatenate([fixed, *extra]))
