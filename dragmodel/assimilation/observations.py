"""What every kind of source is reduced to: the mean density along stretches of its path, over the model's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dragmodel.errors import Diagnostic
from dragmodel.units import Floats

DENSITIES, ORBIT, ELEMENT_SETS = "densities", "orbit", "element sets"
KINDS = (DENSITIES, ORBIT, ELEMENT_SETS)
"""From the best known scale to the worst."""
QUICK_DRIFT, SLOW_DRIFT = "quick_drift", "slow_drift"
FARTHEST_RATIO = 30.0
"""No model is wrong by more than this factor, so a source that says so has a wrong unit or a wrong spacecraft."""

Positions = NDArray[np.intp]


class UnusableSourceError(Exception):
    """Why a source is left out, as a phrase that follows its name."""


@dataclass(frozen=True, eq=False)
class Pieces:
    """Parts of a path, each so short that the correction holds still over it. They are in order of time."""

    owner: Positions
    """The observation that each belongs to."""
    utc: Floats
    weight: Floats
    """The drag, or the density, that the model puts in it."""
    terms: Floats
    """The mean of the correction's terms, with the same weighting."""

    def merged(self, groups: Positions) -> Pieces:
        """One piece for each run of equal `groups`."""
        firsts = np.flatnonzero(np.r_[True, np.diff(groups) != 0])
        weight = np.add.reduceat(self.weight, firsts)
        means = np.add.reduceat(np.c_[self.utc, self.terms] * self.weight[:, None], firsts) / weight[:, None]
        return Pieces(self.owner[firsts], means[:, 0], weight, means[:, 1:])

    def regrouped(self, new_owners: Positions) -> Pieces:
        """With each observation's pieces given to its new owner, or dropped where that is negative."""
        owner = new_owners[self.owner]
        kept = owner >= 0
        return Pieces(owner[kept], self.utc[kept], self.weight[kept], self.terms[kept])


@dataclass(frozen=True, eq=False)
class Observations:
    """Those of one source, in order of time."""

    name: str
    kind: str
    start: Floats
    end: Floats
    ratio: Floats
    """The observed density over the model's."""
    noise: Floats
    """Its standard deviation by the measurement alone."""
    roughness: Floats
    """Its relative standard deviation by what a smooth correction cannot follow."""
    alt_km: Floats
    pieces: Pieces
    ballistic: float | None = None
    """If the source's Cd A / m is unknown: the guess, in m^2/kg, that `ratio` rests on."""
    notes: tuple[Diagnostic, ...] = ()
    """On data of this source that were left out. Each names the source."""
    assumptions: tuple[Diagnostic, ...] = ()
    """Those of the source's fit and body, which do not name the source."""
    drifts: tuple[str, ...] = ()
    """The ways in which the source's own Cd A / m may change."""
    wiggles: Floats | None = None
    """What was taken out of each piece's terms, so that it cannot mislead the fit."""

    def chosen(self, kept: NDArray[np.bool_]) -> Observations:
        """For a source with no `wiggles`."""
        arrays: Any = {name: values[kept] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        pieces = self.pieces.regrouped(np.where(kept, np.cumsum(kept) - 1, -1))
        return replace(self, pieces=pieces, **arrays)


def sums(groups: Positions, values: Floats) -> Floats:
    """Of the values in each group."""
    return np.asarray(np.bincount(groups, values), dtype=np.float64)


def require_plausible(ratio: float, advice: str) -> None:
    if not 1 / FARTHEST_RATIO < ratio < FARTHEST_RATIO:
        raise UnusableSourceError(f"it gives {ratio:.3g} times the model's density, so {advice}")
