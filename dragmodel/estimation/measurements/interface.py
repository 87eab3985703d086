"""What the solver asks of a kind of measurement, and what it gives back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dragmodel.errors import Diagnostic
from dragmodel.estimation.measurements.noise import Mask, inliers
from dragmodel.units import Floats

_POOLED_VALUES = 5
"""A group's variance is found as if it had this many more values of typical size, so a few lucky ones cannot give it
a great weight."""


@dataclass(frozen=True, eq=False)
class Bias:
    """A parameter that adds `partial` times its value to the first component of some measurements.

    Its a priori value is zero. A drift is a bias whose partial is the time from the middle of its pass.
    """

    name: str
    group: str
    unit: str
    indices: NDArray[np.intp]
    """Of the measurements that it acts on."""
    partial: Floats | float
    sigma: float
    """A priori."""
    is_listed: bool = True
    """Whether it means enough by itself to be shown among the results."""


class Measurement(ABC):
    """The measurements of one kind in an arc: a value of k components at each of n times, in its own unit."""

    components: tuple[str, ...]
    unit: str
    largest_misfit = math.inf
    """A fit that leaves a larger RMS has failed, however well it settled."""
    longest_outlier = 2
    """A longer run of large residuals is taken for an error of the orbit."""

    def __init__(
        self,
        seconds: Floats,
        rows: NDArray[np.intp],
        sigma: ArrayLike,
        groups: ArrayLike | None = None,
        biases: Sequence[Bias] = (),
    ) -> None:
        self.seconds = seconds
        """Sorted, from the arc's start: the times at which `compare` needs the satellite's state."""
        self.rows = rows
        """Where each measurement stands in the user's data."""
        given = np.asarray(sigma, dtype=float)
        self.sigma: Floats = np.ones((len(seconds), len(self.components))) * (
            given if given.ndim == 2 else given.reshape(-1, 1)
        )
        """(n, k): the a priori noise, which is also the least that may be inferred from the residuals."""
        labels = np.zeros(len(seconds), dtype=int) if groups is None else groups
        self.group_names, self.groups = np.unique(labels, return_inverse=True)
        """Each group, such as a station, is weighted by its own residuals."""
        self.biases = tuple(biases)

    @abstractmethod
    def compare(self, states: Floats) -> tuple[Floats, Floats]:
        """Observed less computed (m, k), without the biases, and the computed values' partials in the state (m, k, 6).

        The states are in the GCRF, at the first m times: an arc may be fitted a part at a time.
        """

    def inliers(self, residuals: Floats, available: Mask) -> Mask:
        """Which of the `available` measurements are no outliers. Each is judged within its group."""
        used = available.copy()
        for members in self._members(available):
            used[members] = inliers(residuals[members], self.sigma[members], self.longest_outlier)
        return used

    def scatter(self, residuals: Floats, used: Mask) -> Floats:
        """(m, k): the RMS residual of each measurement's group."""
        return scatter_by(self.groups, residuals, used)

    def remarks(self, residuals: Floats, used: Mask) -> list[Diagnostic]:
        """What the user should know of the final residuals."""
        return []

    @cached_property
    def bias_entries(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """The biases' partials as a sparse matrix: measurements in order, biases, and values."""
        none = np.empty(0, dtype=np.intp)
        measurements = np.concatenate([none, *(bias.indices for bias in self.biases)])
        owners = np.concatenate([none, *(np.full(len(bias.indices), k) for k, bias in enumerate(self.biases))])
        partials = np.concatenate([[], *(bias.partial * np.ones(len(bias.indices)) for bias in self.biases)])
        order = np.argsort(measurements, kind="stable")
        return measurements[order], owners[order], partials[order]

    def bias_effect(self, values: Floats) -> Floats:
        """(n, k): what biases of these values add to the measurements."""
        measurements, owners, partials = self.bias_entries
        effect = np.zeros(self.sigma.shape)
        effect[:, 0] = np.bincount(measurements, partials * values[owners], len(effect))
        return effect

    def _members(self, chosen: Mask) -> list[NDArray[np.intp]]:
        groups = self.groups[: len(chosen)]
        return [np.flatnonzero(chosen & (groups == group)) for group in np.unique(groups[chosen])]


def scatter_by(groups: NDArray[np.intp], residuals: Floats, used: Mask) -> Floats:
    """(m, k): the RMS residual in the group of each measurement."""
    squares = np.mean(residuals**2, axis=1)
    typical = squares[used].mean() if used.any() else 0.0
    groups, count = groups[: len(used)], groups.max() + 1
    sums, counts = np.bincount(groups[used], squares[used], count), np.bincount(groups[used], minlength=count)
    if count > 2 and used.any():
        typical = np.median(sums[counts > 0] / counts[counts > 0])
    variances = (sums + _POOLED_VALUES * typical) / (counts + _POOLED_VALUES)
    return np.sqrt(variances[groups, None]) * np.ones_like(residuals)


@dataclass(frozen=True, eq=False)
class FittedMeasurement:
    """One kind of measurement after a solution."""

    measurement: Measurement
    residuals: Floats
    """(m, k), less the biases."""
    used: Mask
    noise: Floats
    """(m, k): the standard deviation that the residuals show, and at least the a priori one."""
    sigma: Floats
    """(m, k): what each was weighted by. It exceeds `noise` where the residuals are correlated."""
    biases: Floats
    """In the order of `measurement.biases`."""
    bias_sigmas: Floats

    @property
    def rms(self) -> Floats:
        """(k,): of the residuals that were used."""
        return np.sqrt(np.sum(self.residuals[self.used] ** 2, axis=0) / max(1, int(self.used.sum())))
