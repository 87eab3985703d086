"""One weighted least-squares solution of a linearisation.

A segment's unknowns are the correction to its first state, the force parameters of `Prior`, and the *local* parameters
that are alive in it: a bias from its first measurement to its last, and a burn or a clock step in the segment
that it ends. Like the
force parameters, each is held in units of its a priori sigma.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dragmodel.estimation.solver.linearisation import Comparison, Linearisation
from dragmodel.estimation.solver.parameters import CD
from dragmodel.estimation.solver.problem import Problem
from dragmodel.estimation.solver.smoother import FREE_STATE, Smoothed, Stage, Transition, smooth
from dragmodel.units import Floats

_HOLD_SIGMA = 1e-6
"""Of the pseudo-measurement that holds a Cd."""


@dataclass(frozen=True, eq=False)
class Solution:
    corrections: Floats
    """(segments, COLUMNS), to the orbit's variables."""
    unknowns: Floats
    """(segments, m): the state's correction and the unknowns of `Prior`."""
    covariances: Floats
    """(segments, m, m)."""
    biases: list[Floats]
    """(2, biases) for each kind of measurement: the values and their sigmas."""
    state_changes: dict[float, Floats]
    """(2, parameters) by the node: their values and their sigmas."""
    segments: list[Smoothed]
    """The smoother's results, local parameters included."""


def solve(problem: Problem, linear: Linearisation, weights: Sequence[Floats]) -> Solution:
    """`weights` has an array (m, k) for each kind of measurement: one over the sigma, or zero to leave a value out."""
    mixing, size = problem.prior.mixing, problem.prior.mixing.shape[1]
    offsets = np.hstack([np.zeros((len(linear.ends), 6)), problem.prior.value - linear.orbit.variables[:, 6:]])
    local = _LocalParameters(problem, linear)
    state, weight = problem.state_prior or (linear.orbit.variables[0, :6], FREE_STATE)
    state_equations = np.column_stack([weight, weight @ (state - linear.orbit.variables[0, :6])])
    stages = _stages(problem, linear, weights, offsets, local)
    if any(hold.is_constraint for hold in problem.held_cds):
        results = _smooth_with_held_cd(problem, linear.orbit.nodes, state_equations, list(stages))
    else:
        results = smooth(state_equations, stages)

    found = np.array([np.zeros_like(local.sigmas), local.sigmas])
    for alive, own in zip(local.alive, results, strict=True):
        found[:, alive] = local.sigmas[alive] * [own.unknowns[size:], np.sqrt(np.diag(own.covariance)[size:])]
    parts = np.split(found, local.firsts[1:-1], axis=1)
    unknowns = np.array([own.unknowns[:size] for own in results])
    covariances = np.array([own.covariance[:size, :size] for own in results])
    changes = dict(zip(local.changes, parts[len(weights) :], strict=True))
    return Solution(
        offsets + unknowns @ mixing.T,
        unknowns,
        covariances,
        parts[: len(weights)],
        changes,
        results,
    )


def _smooth_with_held_cd(
    problem: Problem, nodes: Floats, state_equations: Floats, stages: list[Stage]
) -> list[Smoothed]:
    """Return the constrained solution with the covariances of the free one: holding Cd adds no knowledge of it."""
    row = problem.prior.mixing[6 + CD]
    constrained = list(stages)
    for hold in problem.held_cds:
        for k in range(*np.searchsorted(nodes[:-1], [hold.start, hold.end])):
            equation = np.zeros(stages[k].equations.shape[1])
            equation[: len(row)] = row
            equation[-1] = hold.cd - problem.prior.value[CD]
            constrained[k] = replace(stages[k], equations=np.vstack([equation / _HOLD_SIGMA, stages[k].equations]))
    pairs = zip(smooth(state_equations, stages), smooth(state_equations, constrained), strict=True)
    return [replace(free, unknowns=held.unknowns) for free, held in pairs]


class _LocalParameters:
    """Numbered in blocks: the biases of each kind of measurement, then the parameters of each change of state."""

    def __init__(self, problem: Problem, linear: Linearisation) -> None:
        orbit = linear.orbit
        self.changes = {time: model for time, model in problem.state_changes.items() if time in orbit.nodes[1:-1]}
        blocks = [[bias.sigma for bias in kind.biases] for kind in problem.measurements]
        blocks += [list(model.sigmas) for model in self.changes.values()]
        self.sigmas, self.firsts = np.concatenate([[], *blocks]), np.cumsum([0, *map(len, blocks)])
        born, self.last = np.full(len(self.sigmas), len(orbit.nodes)), np.full(len(self.sigmas), -1)
        for first, comparison in zip(self.firsts, linear.comparisons, strict=False):
            measurements, owners, _ = comparison.measurement.bias_entries
            inside = measurements < len(comparison.residuals)
            segments = orbit.segment_of(comparison.measurement.seconds[measurements[inside]])
            np.minimum.at(born, first + owners[inside], segments)
            np.maximum.at(self.last, first + owners[inside], segments)
        self.change_firsts = dict(zip(self.changes, self.firsts[len(problem.measurements) :], strict=False))
        for time, first in self.change_firsts.items():
            own = slice(first, first + len(self.changes[time].sigmas))
            born[own] = self.last[own] = orbit.segment_of(np.array(time)) - 1
        order = np.argsort(born, kind="stable")
        self.alive = [order[(born[order] <= k) & (k <= self.last[order])] for k in range(len(orbit.variables))]
        """In each segment, oldest first."""


def _stages(
    problem: Problem, linear: Linearisation, weights: Sequence[Floats], offsets: Floats, local: _LocalParameters
) -> Iterator[Stage]:
    mixing, restarts, defects = problem.prior.mixing, problem.restarts, linear.defects
    raw = [comparison.residuals + comparison.bias_effect(comparison.biases) for comparison in linear.comparisons]
    for k, alive in enumerate(local.alive):
        column_of = np.zeros(len(local.sigmas), dtype=np.intp)
        column_of[alive] = np.arange(len(alive))
        blocks = []
        for comparison, residuals, weight, first in zip(linear.comparisons, raw, weights, local.firsts, strict=False):
            share = comparison.shares[k]
            design = comparison.design[share]
            by_local = _bias_partials(comparison, share, column_of[first:], len(alive)) * local.sigmas[alive]
            rows = np.concatenate([design @ mixing, by_local, (residuals[share] - design @ offsets[k])[..., None]], 2)
            blocks.append((rows * weight[share, :, None])[weight[share] > 0])
        transition = None
        if k < len(defects):
            node, by_local = linear.orbit.nodes[k + 1], np.zeros((6, len(alive)))
            drift = defects[k] + linear.transitions[k] @ offsets[k]
            if node in local.changes:
                planned, partials = local.changes[node].linearised(linear, k)
                own = local.change_firsts[node] + np.arange(partials.shape[1])
                drift, by_local[:, column_of[own]] = drift + planned, partials * local.sigmas[own]
            motion = None if node in restarts else np.column_stack([linear.transitions[k] @ mixing, by_local, drift])
            dropped = mixing.shape[1] + np.flatnonzero(local.last[alive] == k)
            transition = Transition(motion, *problem.prior.renewals(node), dropped)
        yield Stage(np.vstack(blocks), transition)


def _bias_partials(comparison: Comparison, share: slice, column_of: NDArray[np.intp], width: int) -> Floats:
    """(measurements in the share, k, width)."""
    measurements, owners, values = comparison.measurement.bias_entries
    own = slice(*np.searchsorted(measurements, [share.start, share.stop]))
    partials = np.zeros((*comparison.residuals[share].shape, width))
    partials[measurements[own] - share.start, 0, column_of[owners[own]]] = values[own]
    return partials
