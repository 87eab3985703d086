"""Fitting an arc of positions: first guesses from the data themselves, and the search for discontinuities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, DragModelError, InputError, PropagationError
from dragmodel.estimation.guesses import nearest_sgp4_states
from dragmodel.estimation.measurements.element_sets import LEAD_FACTOR, ElementSetPositions, second_revolutions
from dragmodel.estimation.measurements.noise import Mask
from dragmodel.estimation.measurements.states import Positions, SolvedPositions
from dragmodel.estimation.screening.clock_steps import find_clock_steps
from dragmodel.estimation.screening.discontinuities import find_discontinuities, merged
from dragmodel.estimation.screening.faint_burns import find_faint_burns
from dragmodel.estimation.screening.verification import MIN_SIGNIFICANCE, compute_significance
from dragmodel.estimation.screening.windows import MARGIN, ResidualSeries
from dragmodel.estimation.solver.initial_orbit import state_from_positions
from dragmodel.estimation.solver.iteration import Estimate, Outcome, Report, first_linearisation, iterate
from dragmodel.estimation.solver.linearisation import Linearisation
from dragmodel.estimation.solver.problem import Discontinuity, Problem
from dragmodel.estimation.solver.shooting import Dynamics, Orbit, fill_missing_states
from dragmodel.forces.total import Total
from dragmodel.formats import ElementSet
from dragmodel.units import Floats

_MOST_SEARCHES = 8
"""Each search finds the discontinuities that are far apart; those beside them wait for the next."""
_CLEAR_SIGHT_M = 5e3
"""Larger residuals are so far from linear that they may hide a small burn from the first search."""
_SMOOTH_M = 0.02
"""Positions with less white noise than this come from an orbit solution, not from a receiver."""
_MAX_NOISE_GROWTH = 1.5
"""The most by which readmitted positions may raise the noise that a fit infers."""
_FARTHEST_GUESS_M = 1e6
"""Further from the positions than this, a first guess is no longer in the linear range."""


class PositionArc:
    """The problem's first kind of measurement is `Positions`. `v` only serves first guesses from sparse positions."""

    def __init__(
        self,
        problem: Problem,
        dynamics: Dynamics,
        origin: Epoch,
        v: Floats | None,
        search: bool,
        may_drop_velocities: bool,
    ) -> None:
        assert isinstance(problem.measurements[0], Positions)
        self.problem, self.dynamics, self.origin, self.v, self.search = problem, dynamics, origin, v, search
        self.positions, self.may_drop_velocities = problem.measurements[0], may_drop_velocities
        self.radius = float(np.median(np.linalg.norm(self.positions.observed, axis=1)))

    def solve(self, initial: State | None, report: Report) -> Outcome:
        """Search before the iteration, which a large burn would wreck, and after it, without the outliers."""
        problem = self.problem
        linear = initial and self._from_guess(initial)
        is_searched = not linear
        if not linear:
            linear = self._from_data(problem)
            problem, linear = self._searched(problem, linear, self._inliers(problem, linear))
        outcome = iterate(*self._by_source(problem, linear), report)
        problem, used = outcome.problem, outcome.estimate.fitted[0].used
        was_blind = not is_searched or _hides_small_jumps(linear, outcome.estimate)
        if not outcome.failure and (was_blind or not np.array_equal(used, problem.available(self.positions.seconds))):
            problem, linear = self._searched(problem, outcome.estimate.linear, used)
            if linear is not outcome.estimate.linear:
                outcome = iterate(problem, linear, report)
        if not outcome.failure and self.search:
            outcome = self._readmit_rejected_run(outcome, report)
            problem = outcome.problem
        if not outcome.failure:
            # A window can show a jump that the whole arc does not, as when it held an outlier that was not yet known.
            threshold = MIN_SIGNIFICANCE / outcome.estimate.inflation
            events = problem.discontinuities
            real = tuple(
                event for event in events if compute_significance(event, problem, outcome.estimate) > threshold
            )
            if real != problem.discontinuities:
                outcome = iterate(replace(problem, discontinuities=real), outcome.estimate.linear, report)
        set_aside = Diagnostic(
            "first_guess_ignored", "the first guess strays too far from the positions, so the fit started from those"
        )
        return replace(outcome, notes=(set_aside,) if initial and is_searched else ())

    def _readmit_rejected_run(self, outcome: Outcome, report: Report) -> Outcome:
        """Try a second manoeuvre at the far end of each run of outliers that adjoins a manoeuvre.

        A few positions between two burns lie on neither neighbour's orbit, so they pass for outliers.
        """
        seconds = self.positions.seconds
        for run, jump in _find_adjoining_runs(outcome.problem, seconds, outcome.estimate.fitted[0].used):
            events = sorted([*outcome.problem.discontinuities, jump], key=lambda event: event.time)
            problem = replace(outcome.problem, discontinuities=tuple(events))
            try:
                trial = iterate(problem, self._from_data(problem), report)
            except DragModelError:  # the run lies on no orbit
                continue
            old, new = outcome.estimate.fitted[0], trial.estimate.fitted[0]
            if not trial.failure and new.used[run].all() and new.noise.mean() < _MAX_NOISE_GROWTH * old.noise.mean():
                outcome = trial
        return outcome

    def _by_source(self, problem: Problem, linear: Linearisation) -> tuple[Problem, Linearisation]:
        """Smooth positions come from an orbit solution, whose velocities would only count them twice."""
        if ResidualSeries(linear, self._inliers(problem, linear)).white_noise > _SMOOTH_M:
            return problem, linear
        positions, *others = linear.comparisons
        solved = SolvedPositions(self.positions.seconds, self.positions.observed, self.positions.sigma)
        comparisons = (replace(positions, measurement=solved), *([] if self.may_drop_velocities else others))
        kinds = tuple(comparison.measurement for comparison in comparisons)
        return replace(problem, measurements=kinds), replace(linear, comparisons=comparisons)

    def _inliers(self, problem: Problem, linear: Linearisation) -> Mask:
        return problem.editing(self.positions, linear.comparisons[0].residuals)

    def _from_data(self, problem: Problem) -> Linearisation:
        """Each segment starts from the positions near it, on its own side of every discontinuity."""
        seconds, r, v = self.positions.seconds, self.positions.observed, self.v
        nodes, free = problem.nodes(self.radius), np.flatnonzero(problem.available(seconds))
        breaks = _breaks(problem, self.dynamics, self.origin)
        stretches = [own if len(own) > 1 else free for own in np.split(free, np.searchsorted(seconds[free], breaks))]
        data = [(seconds[own], r[own], None if v is None else v[own]) for own in stretches]
        sides = np.searchsorted(breaks, nodes[:-1], side="right")
        states, failures = np.full((len(sides), 6), np.nan), []
        for k, side in enumerate(sides):
            try:
                states[k] = state_from_positions(self.origin, nodes[k], *data[side])
            except InputError as error:
                failures.append(error)
                if 2 * len(failures) >= len(sides):
                    raise failures[0] from None
        # Among sparse positions a few bad ones leave no orbit, so such a segment starts from its neighbour's.
        states = fill_missing_states(self.dynamics, self.origin + nodes[:-1], states, problem.prior.value)
        orbit = Orbit.from_states(self.dynamics, self.origin, nodes, states, problem.prior.value)
        return first_linearisation(problem, orbit)

    def _from_guess(self, initial: State) -> Linearisation | None:
        """None if the guess strays too far from the positions to be of use."""
        try:
            orbit = Orbit.through(self.dynamics, self.origin, initial, self.problem.prior.value)
            linear = first_linearisation(self.problem, orbit, self.problem.nodes(self.radius))
        except PropagationError:
            return None
        return linear if np.quantile(np.abs(linear.comparisons[0].residuals), 0.99) < _FARTHEST_GUESS_M else None

    def _searched(self, problem: Problem, linear: Linearisation, used: Mask) -> tuple[Problem, Linearisation]:
        for _ in range(_MOST_SEARCHES if self.search else 0):
            evidence = ResidualSeries(linear, used), problem.discontinuities
            if not (
                found := find_clock_steps(*evidence) or find_discontinuities(*evidence) or find_faint_burns(*evidence)
            ):
                break
            problem = replace(problem, discontinuities=merged([*problem.discontinuities, *found]))
            linear = self._from_data(problem)
            used = used & self._inliers(problem, linear)
        return problem, linear


def _find_adjoining_runs(problem: Problem, seconds: Floats, used: Mask) -> list[tuple[slice, Discontinuity]]:
    """Find the runs of outliers between a manoeuvre and an accepted position, each with a manoeuvre at that end."""
    accepted = seconds[used]
    found = []
    for event in problem.discontinuities:
        index = int(np.searchsorted(accepted, event.time))
        if not (event.is_manoeuvre and 0 < index < len(accepted)):
            continue
        last_before = int(np.searchsorted(seconds, accepted[index - 1], side="right")) - 1
        first_after = int(np.searchsorted(seconds, accepted[index]))
        earlier = slice(last_before + 1, int(np.searchsorted(seconds, event.before, side="right")))
        later = slice(int(np.searchsorted(seconds, event.after)), first_after)
        for run, edge in ((earlier, last_before), (later, first_after - 1)):
            if len(np.unique(seconds[run])) > MARGIN and problem.available(seconds[run]).all():
                before, after = seconds[edge : edge + 2].tolist()
                found.append((run, Discontinuity(round((before + after) / 2, 3), before, after, True)))
    return found


def _hides_small_jumps(first: Linearisation, estimate: Estimate) -> bool:
    """Return whether the first linearisation's error may have hidden a jump from the search that was made on it."""
    positions = estimate.fitted[0]
    largest_residual = np.abs(first.comparisons[0].residuals[positions.used]).max()
    return bool(largest_residual > _CLEAR_SIGHT_M) or (
        isinstance(positions.measurement, SolvedPositions) and estimate.inflation > 1
    )


def solve_element_sets(
    problem: Problem, dynamics: Dynamics, origin: Epoch, sets: Sequence[ElementSet], report: Report
) -> Outcome:
    """Each segment starts from the nearest set. The orbit goes on to the end of the last set's second revolution."""
    breaks = [*_breaks(problem, dynamics, origin), *(event.before for event in problem.discontinuities)]
    if later := second_revolutions(sets, origin, breaks):
        seconds, first = later.epoch - origin, problem.measurements[0]
        second = ElementSetPositions(seconds, later.r, sets, float(first.sigma.min()), LEAD_FACTOR)
        problem = replace(problem, measurements=(first, second), duration=max(problem.duration, float(seconds[-1])))
    nodes = problem.nodes(float(np.median([one.semi_major_axis for one in sets])))
    states = nearest_sgp4_states(sets, origin + nodes[:-1])
    orbit = Orbit.from_states(dynamics, origin, nodes, states, problem.prior.value)
    return iterate(problem, first_linearisation(problem, orbit), report)


def _breaks(problem: Problem, dynamics: Dynamics, origin: Epoch) -> list[float]:
    """The discontinuities, and the manoeuvres among the forces. A state at the time of one of those is before it."""
    flown = [(one.start - origin) + (one.end - one.start) / 2 + 1e-3 for one in Total(dynamics.others).manoeuvres]
    return sorted([*(event.time for event in problem.discontinuities), *map(float, flown)])
