"""Carrying a covariance along an orbit, with the uncertainty of Cd and of the density.

A relative error e of the drag between two times moves the state at a later time t by PHI(t) (G(t2) - G(t1)) e, where
PHI is the transition matrix and G = Cd PHI^-1 dx/dCd. So every error is first taken back to the epoch, and one run with
partials serves for all of them. The error e is the sum of three parts: a constant, which is that of Cd; a Gauss-Markov
process; and white noise. The last two take a new value in each revolution.
"""

import math
from dataclasses import dataclass

import numpy as np

from dragmodel.atmosphere.error_model import ErrorModel
from dragmodel.drag.force import Drag
from dragmodel.earth.state import GM, State
from dragmodel.errors import Diagnostic, InputError
from dragmodel.forces.total import Total
from dragmodel.propagation.description import find_force
from dragmodel.units import HOUR, Floats, Numeric, as_array, as_number
from dragmodel.weather import SpaceWeather

# The errors that are carried: that of the state, taken back to the epoch, and the three relative errors of the drag.
_STATE, _DRAG = slice(0, 6), slice(6, 9)
_CONSTANT, _MARKOV, _WHITE = 6, 7, 8
_USUAL_AP = 15.0
"""The error model's sigmas hold at this Ap. Half of each variance grows in proportion to Ap, as it was measured."""
_MOST_NODES = 20_000
_CURVED = 0.02
"""Radians along the orbit. A wider spread bends with it, by more than a hundredth of its own length."""
_ROUNDING = 1e-5
"""Of a correlation. A matrix that a file gives to a few digits is symmetric and positive only so far."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What is uncertain at the start of a run."""

    covariance: Floats
    """(8, 8): of the state, the drag's constant relative error, and the Gauss-Markov process over its sigma."""
    cd: float
    column: int | None
    """The position of Cd among the parameters; None without drag."""
    markov_sigma: float
    white_sigma: float
    memory: float
    """The Gauss-Markov process's time scale, s."""
    weather: SpaceWeather | None
    notes: tuple[Diagnostic, ...]

    @classmethod
    def of(
        cls, force: Total, covariance: Numeric, cd_sigma: Numeric | None, density_sigma: Numeric | None
    ) -> Uncertainty:
        """From a user's arguments."""
        given, drag = _checked_covariance(covariance), _drag_among(force)
        full = np.diag([0.0] * _MARKOV + [1.0])
        full[: len(given), : len(given)] = given
        if drag is None or not drag.body.cd:
            if len(given) > 6 or cd_sigma or density_sigma:
                raise InputError(
                    "an uncertainty of Cd or of the density needs a Drag with a Cd above 0 among the forces"
                )
            return cls(full, 0.0, None, 0.0, 0.0, math.inf, None, ())
        cd, model, notes = drag.body.cd, drag.atmosphere.error_model, []
        if len(given) > 6 and cd_sigma is not None:
            raise InputError("a 7 x 7 covariance holds the variance of Cd already: leave out cd_sigma")
        if cd_sigma is not None:
            full[_CONSTANT, _CONSTANT] = as_number(cd_sigma, "", "cd_sigma", 0.0, 1e3) ** 2
        elif len(given) == 6:
            lasting = max(model.lasting_sigma, model.bias_sigma)
            full[_CONSTANT, _CONSTANT] = (lasting * cd) ** 2
            message = (
                f"the covariance takes Cd as uncertain by {lasting:.0%}, the usual lasting error of drag "
                f"under {drag.atmosphere.name}: give cd_sigma (--cd-sigma) if Cd was fitted"
            )
            notes.append(Diagnostic("assumed_cd_sigma", message, cd_sigma=lasting * cd))
        per_unit = np.array([1.0] * 6 + [1 / cd, 1.0])
        markov, white = _density_sigmas(model, density_sigma)
        relative, column = full * np.outer(per_unit, per_unit), force.parameters.index("cd")
        return cls(relative, cd, column, markov, white, model.daily_hours * HOUR, drag.atmosphere.weather, tuple(notes))

    def nodes(self, state: State, seconds: Floats) -> Floats:
        """The times, other than the epoch, at which the density's error takes a new value."""
        if not self.markov_sigma + self.white_sigma or state.semi_major_axis <= 0:
            return np.empty(0)
        spacing = _period(state) * max(1, math.ceil(np.abs(seconds).max() / _period(state) / _MOST_NODES))
        return np.append(-np.arange(spacing, -seconds.min(), spacing), np.arange(spacing, seconds.max(), spacing))

    def spread(self, state: State, nodes: Floats, partials: Floats) -> Spread:
        """From the partials (n, 6 + parameters, 6) at the nodes that the run reached."""
        order = np.argsort(nodes)
        epoch = int(np.count_nonzero(nodes < 0))
        seconds = np.insert(nodes[order], epoch, 0.0)
        gains = np.insert(self.gains(partials[order]), epoch, 0.0, axis=0)
        ap = _USUAL_AP if self.weather is None else self.weather.ap_daily.at((state.epoch + seconds).utc)
        activity = np.broadcast_to((1 + ap / _USUAL_AP) / 2, seconds.shape)
        # Where nodes lie several revolutions apart, the white noise is the mean of so many.
        white = activity * self.white_sigma**2 * (_period(state) / np.abs(nodes).min() if len(nodes) else 1.0)
        markov = activity * self.markov_sigma**2
        errors = np.zeros((len(seconds), _WHITE + 1, _WHITE + 1))
        scale = np.append(np.ones(_MARKOV), math.sqrt(markov[epoch]))
        errors[epoch, :_WHITE, :_WHITE] = self.covariance * np.outer(scale, scale)
        errors[epoch, _WHITE, _WHITE] = white[epoch]
        for k in [*range(epoch + 1, len(seconds)), *range(epoch - 1, -1, -1)]:
            last = k - 1 if k > epoch else k + 1
            kept = math.exp(-abs(seconds[k] - seconds[last]) / self.memory)
            step = np.diag([1.0] * _MARKOV + [kept, 0.0])
            step[_STATE, _DRAG] = (gains[k] - gains[last])[:, None]
            errors[k] = step @ errors[last] @ step.T
            errors[k, _MARKOV, _MARKOV] += (1 - kept**2) * markov[k]
            errors[k, _WHITE, _WHITE] = white[k]
        return Spread(self, seconds, gains, errors)

    def gains(self, partials: Floats) -> Floats:
        """G (n, 6)."""
        if self.column is None:
            return np.zeros((len(partials), 6))
        return self.cd * np.linalg.solve(partials[:, :6].swapaxes(1, 2), partials[:, 6 + self.column, :, None])[..., 0]


@dataclass(frozen=True, eq=False)
class Spread:
    """The covariance of the errors at each node, from which that of any state of the run follows."""

    uncertainty: Uncertainty
    nodes: Floats
    gains: Floats
    errors: Floats

    def at(self, seconds: Floats, partials: Floats) -> Floats:
        """The states' covariances (n, 6, 6), from their partials (n, 6 + parameters, 6)."""
        effect, errors = self._compute_effects(seconds, partials)
        covariance = effect @ errors @ effect.swapaxes(1, 2)
        return (covariance + covariance.swapaxes(1, 2)) / 2

    def compute_full_covariance(self, seconds: float, partials: Floats) -> Floats:
        """Return the (8, 8) covariance of one state, Cd and the normalised density error, which continues the run."""
        (effect,), (errors,) = self._compute_effects(np.array([seconds]), partials[None])
        drag = np.zeros((2, _WHITE + 1))
        drag[0, _CONSTANT] = self.uncertainty.cd
        drag[1, _MARKOV] = errors[_MARKOV, _MARKOV] and errors[_MARKOV, _MARKOV] ** -0.5
        effect = np.vstack([effect, drag])
        return effect @ errors @ effect.T

    def _compute_effects(self, seconds: Floats, partials: Floats) -> tuple[Floats, Floats]:
        """Return the states' derivatives (n, 6, 9) in the errors of the preceding node, and their covariance."""
        later, earlier = np.searchsorted(self.nodes, seconds, "right") - 1, np.searchsorted(self.nodes, seconds)
        node = np.where(seconds >= 0, later, earlier)
        transition = partials[:, :6].swapaxes(1, 2)
        by_drag = transition @ (self.uncertainty.gains(partials) - self.gains[node])[..., None]
        return np.concatenate([transition, by_drag.repeat(3, axis=2)], axis=2), self.errors[node]


def curvature_notes(r: Floats, covariance: Floats) -> tuple[Diagnostic, ...]:
    """A note if the spread of a position has outgrown a linear covariance."""
    sigma = math.sqrt(max(0.0, np.trace(covariance[:3, :3])))
    if sigma < _CURVED * math.hypot(*r):
        return ()
    message = (
        f"the position's sigma reaches {sigma / 1e3:,.0f} km, where a covariance no longer follows the orbit's curve"
    )
    return (Diagnostic("nonlinear_covariance", message, sigma_m=sigma),)


def _period(state: State) -> float:
    return math.tau * math.sqrt(state.semi_major_axis**3 / GM)


def check_companions(covariance: Numeric | None, cd_sigma: Numeric | None, density_sigma: Numeric | None) -> None:
    if covariance is None and not (cd_sigma is None and density_sigma is None):
        raise InputError("cd_sigma and density_sigma go with covariance=; for an exact start, give np.zeros((6, 6))")


def _density_sigmas(model: ErrorModel, density_sigma: Numeric | None) -> tuple[float, float]:
    """Of the Gauss-Markov process and of the white noise, which keeps its proportion to that."""
    if density_sigma is None:
        return model.daily_sigma, model.revolution_sigma
    sigma = as_number(density_sigma, "", "density_sigma", 0.0, 10.0)
    return sigma, sigma * model.revolution_sigma / model.daily_sigma


def _drag_among(force: Total) -> Drag | None:
    drags = [member for member in force.forces if "cd" in member.parameters]
    if len(drags) > 1:
        raise InputError(f"a covariance is carried with one Drag at most, but forces holds {len(drags)}")
    return find_force(drags, Drag)


def _checked_covariance(covariance: Numeric) -> Floats:
    matrix = as_array(covariance, "", "covariance")
    if matrix.shape not in ((6, 6), (7, 7), (8, 8)):
        raise InputError(f"covariance must be 6 x 6, or 7 x 7 with Cd last, but its shape is {matrix.shape}")
    if len(matrix) == 8 and not math.isclose(matrix[7, 7], 1.0):
        raise InputError(f"covariance[7, 7] = {matrix[7, 7]:g}, but the normalised density error has a variance of 1")
    if (variances := matrix.diagonal()).min() < 0:
        raise InputError(f"covariance has the negative variance {variances.min():.6g} on its diagonal")
    sigmas = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlations = matrix / np.outer(sigmas, sigmas)
    if np.abs(correlations - correlations.T).max() > _ROUNDING:
        raise InputError("covariance is not symmetric")
    if (least := np.linalg.eigvalsh(correlations)[0]) < -_ROUNDING:
        raise InputError(f"covariance is not positive semi-definite: its correlations have the eigenvalue {least:.3g}")
    return (matrix + matrix.T) / 2
