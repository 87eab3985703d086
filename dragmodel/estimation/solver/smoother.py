"""A square-root information filter and smoother over a chain of segments.

The answer is that of one batch over all the parameters, but only one segment's unknowns are ever held together, so the
cost grows in step with the number of segments. The method is Bierman's (Factorization Methods for Discrete Sequential
Estimation, 1977). An equation is a row [a, b] that stands for a . unknowns = b + unit noise.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dragmodel.units import Floats

FREE_STATE = np.diag([1e-7] * 3 + [1e-4] * 3)
"""The weight on a state of which nothing is known. It only keeps the equations solvable."""


@dataclass(frozen=True, eq=False)
class Transition:
    """How one segment's unknowns become the next one's. The first six are the state."""

    motion: Floats | None
    """The next state is `motion` . [unknowns, 1]; it is free if this is None."""
    renewed: NDArray[np.intp]
    """The unknowns that take a step of a Gauss-Markov sequence."""
    correlation: Floats
    """Of each with its old value."""
    dropped: NDArray[np.intp]
    """The unknowns that end here. The rest close ranks."""


@dataclass(frozen=True, eq=False)
class Stage:
    """One segment. Unknowns beyond those that it inherits are new, with an a priori value of 0 and a sigma of 1."""

    equations: Floats
    transition: Transition | None
    """None for the last."""


@dataclass(frozen=True, eq=False)
class Smoothed:
    """One segment's unknowns, given all the data."""

    unknowns: Floats
    covariance: Floats
    process_noise: Floats
    """(2, renewed): the unit white noise that drives the renewed unknowns into the next segment, and its variance."""
    link: _Link | None = None
    """None for the last segment."""


@dataclass(frozen=True, eq=False)
class _Link:
    """A segment's unknowns from those that the next inherits: gain . next + shift + spread . unit noise."""

    gain: Floats
    shift: Floats
    spread: Floats


def smooth(state_equations: Floats, stages: Iterable[Stage]) -> list[Smoothed]:
    """Solve the chain. `state_equations` (6, 7) constrain the first state."""
    equations, links = state_equations, []
    for stage in stages:
        size, inherited = stage.equations.shape[1] - 1, len(equations)
        known = np.eye(size, size + 1)
        known[:inherited, :inherited], known[:inherited, -1] = equations[:, :-1], equations[:, -1]
        equations = _triangular(np.vstack([stage.equations, known]))[:size]
        if stage.transition:
            equations, link = _advance(equations, stage.transition)
            links.append((link, stage.transition))

    root = np.linalg.inv(equations[:, :-1])
    unknowns = root @ equations[:, -1]
    results = [Smoothed(unknowns, root @ root.T, np.empty((2, 0)))]
    for link, transition in reversed(links):
        inherited, renewed, kept = link.gain.shape[1], transition.renewed, transition.correlation
        earlier = link.gain @ unknowns[:inherited] + link.shift
        spread = np.hstack([link.gain @ root[:inherited], link.spread])
        noise_root = -kept[:, None] * spread[renewed]
        noise_root[:, : root.shape[1]] += root[renewed]
        noise = (unknowns[renewed] - kept * earlier[renewed]) / np.sqrt(1 - kept**2)
        unknowns, root = earlier, _triangular(spread.T).T
        noise_variance = (noise_root**2).sum(1) / (1 - kept**2)
        results.append(Smoothed(unknowns, root @ root.T, np.array([noise, noise_variance]), link))
    return results[::-1]


def compute_sum_covariance(segments: Sequence[Smoothed], weights: Floats) -> tuple[float, Floats]:
    """Compute the variance of the sum of `weights` (segments, m) times each segment's first m unknowns.

    Also return the covariance (segments, m) of those unknowns with the sum. The links write the sum in terms of
    independent noises and the last segment's unknowns, so the cost is linear in the number of segments.
    """
    width = weights.shape[1]
    carried = np.empty(0)
    noise_weights = []
    for segment, row in zip(segments, weights, strict=True):
        total = np.zeros(len(segment.unknowns))
        total[:width] = row
        total[: len(carried)] += carried
        if segment.link:
            noise_weights.append(total @ segment.link.spread)
            carried = total @ segment.link.gain
    covariances = [segments[-1].covariance @ total]
    variance = total @ covariances[0] + sum(noise @ noise for noise in noise_weights)
    for segment, noise in zip(segments[-2::-1], reversed(noise_weights), strict=True):
        assert segment.link is not None
        gain = segment.link.gain
        covariances.append(gain @ covariances[-1][: gain.shape[1]] + segment.link.spread @ noise)
    return max(float(variance), 0.0), np.array([covariance[:width] for covariance in reversed(covariances)])


def _advance(equations: Floats, transition: Transition) -> tuple[Floats, _Link]:
    """Carry the equations over a node.

    The old unknowns are written in terms of those that end here and the new ones; those that end are eliminated.
    """
    motion, renewed, correlation = transition.motion, transition.renewed, transition.correlation
    restarted = np.arange(6 if motion is None else 0)
    ending = np.concatenate([restarted, renewed, transition.dropped])
    staying = np.delete(np.arange(len(equations)), transition.dropped)
    count = len(ending)
    width = count + len(staying) + 1  # columns: the ending, the new, and a constant
    old = np.zeros((len(equations), width))
    old[staying, count + np.arange(len(staying))] = 1.0
    old[ending] = np.eye(count, width)
    process = np.zeros((len(restarted) + len(renewed), width))
    rows = len(restarted) + np.arange(len(renewed))
    process[rows, count + renewed] = 1 / np.sqrt(1 - correlation**2)
    process[rows, rows] = -correlation / np.sqrt(1 - correlation**2)
    if motion is None:
        process[:6, count : count + 6] = FREE_STATE
    else:
        pushed = motion[:, 6:-1] @ old[6:]
        pushed[:, -1] += motion[:, -1]
        old[:6] = np.linalg.solve(motion[:, :6], old[:6] - pushed)
    carried = equations[:, :-1] @ old
    carried[:, -1] = equations[:, -1] - carried[:, -1]
    triangle = _triangular(np.vstack([carried, process]))
    spread = old[:, :count] @ np.linalg.inv(triangle[:count, :count])
    gain = old[:, count:-1] - spread @ triangle[:count, count:-1]
    return triangle[count:, count:], _Link(gain, old[:, -1] + spread @ triangle[:count, -1], spread)


def _triangular(matrix: Floats) -> Floats:
    """The R of its QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
