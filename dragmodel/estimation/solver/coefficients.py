"""The force coefficients of an estimate, with their uncertainties."""

from dataclasses import dataclass

import numpy as np

from dragmodel.estimation.solver.iteration import Estimate
from dragmodel.estimation.solver.parameters import ALONG_TRACK, CD, Prior
from dragmodel.estimation.solver.smoother import compute_sum_covariance
from dragmodel.units import Floats


@dataclass(frozen=True, eq=False)
class Coefficient:
    """A mean over the arc, or over a part of it."""

    fitted: float
    sigma: float
    guess: float
    correlations: Floats | None = None
    """(segments, m): the covariance of each segment's unknowns with the mean, over `sigma`."""

    @property
    def is_determined(self) -> bool:
        """Whether it stands two sigmas above zero."""
        return self.fitted >= 2 * self.sigma and self.fitted > 0

    @property
    def value(self) -> float:
        """What to fly after the arc."""
        return self.fitted if self.is_determined else self.guess


def parameter_sigmas(prior: Prior, estimate: Estimate) -> Floats:
    """(segments, parameters)."""
    mixing = prior.mixing[6:]
    return np.sqrt(np.einsum("pi,kij,pj->kp", mixing, estimate.solution.covariances, mixing).clip(0.0))


def compute_mean_cd(prior: Prior, estimate: Estimate, span: tuple[float, float] | None = None) -> Coefficient:
    """Compute the one Cd that dissipates as much energy as the fitted Cd and empirical along-track terms together.

    The data determine that sum well even where they cannot tell its parts apart. `span` is in seconds from the
    origin, and by default runs from the first accepted measurement to the last.
    """
    orbit = estimate.orbit
    durations = np.diff(orbit.nodes.clip(*(span or estimate.accepted_span))) + 1e-100
    combination = np.zeros((len(durations), len(prior.value)))
    combination[:, CD] = np.abs(estimate.linear.drag_per_cd) + 1e-100
    if (prior.level_sigma[CD] or prior.span_sigma[CD]) and not prior.is_anchored:
        combination[:, ALONG_TRACK] = -1.0
    combination *= durations[:, None] / (durations @ combination[:, CD])
    variance, covariances = compute_sum_covariance(estimate.solution.segments, combination @ prior.mixing[6:])
    sigma = float(np.sqrt(variance))
    mean = float((combination * orbit.variables[:, 6:]).sum())
    return Coefficient(mean, sigma, orbit.dynamics.drag.body.cd, covariances / (sigma or 1.0))
