"""A robust ridge fit of the correction, and a likelihood fit of its scatter."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

import dragmodel as dm
from dragmodel.atmosphere.thermo26.coefficients import Coefficients, Terms
from dragmodel.atmosphere.thermo26.extrapolation import TAPER_START
from dragmodel.atmosphere.thermo26.kernel import LEAST_SCATTER
from dragmodel.units import Floats
from tools.thermo26.priors import NAMES, PRIORS, SCATTER_NAMES
from tools.thermo26.training_set import DataSet, less_each_source

_HUBER = 1.3
_EVALUATIONS, _REWEIGHTINGS = 3, 2
_SCATTER_PRIOR = 0.3
_OFFSET_PRIOR, _OFFSET_STEP = 0.15, 0.1


def refitted(model: dm.Thermo26, density: Terms, scatter: Terms, offset: float = 0.0) -> dm.Thermo26:
    return model._replaced(_refitted=Coefficients(dict(density), dict(scatter), offset))


def fit_density(model: dm.Thermo26, data: Mapping[str, DataSet], used: Mapping[str, np.ndarray]) -> dm.Thermo26:
    """The model fitted to the rows `used` of each data set, starting from NRLMSISE-00.

    The derivatives stay those at NRLMSISE-00, while the residuals come from the model itself. The fit evaluates the
    expansion at the true height; the returned model extrapolates above 550 km as `model` does.
    """
    sizes, values = np.array(list(PRIORS.values())), np.zeros(len(NAMES))
    parts = [(data[name], rows) for name, rows in used.items() if rows.any()]
    for _ in range(_EVALUATIONS):
        trial = refitted(model._without_extrapolation(), dict(zip(NAMES, values, strict=True)), {})
        targets = [part.residuals(trial, rows) + part.terms[rows] @ values for part, rows in parts]
        values = _solve_reweighted(parts, targets, sizes, values)
    density = dict(zip(NAMES, values.tolist(), strict=True))
    return refitted(model, density, {}, _fit_offset(model, density, parts))


def _fit_offset(model: dm.Thermo26, density: Terms, parts: list[tuple[DataSet, np.ndarray]]) -> float:
    """Fit the offset above 550 km with `density` fixed. Objects that descend through its window determine it."""
    linearised_parts = []
    targets = []
    for part, rows in parts:
        if part.height.max() > TAPER_START:
            residuals, stepped = (part.residuals(refitted(model, density, {}, x), rows) for x in (0.0, _OFFSET_STEP))
            derivative = np.zeros((len(rows), 1))
            derivative[rows, 0] = (residuals - stepped) / _OFFSET_STEP
            linearised_parts.append((replace(part, terms=derivative), rows))
            targets.append(residuals)
    values = np.zeros(1)
    for _ in range(_EVALUATIONS):
        values = _solve_reweighted(linearised_parts, targets, np.array([_OFFSET_PRIOR]), values)
    return float(values[0])


def _solve_reweighted(
    parts: list[tuple[DataSet, np.ndarray]], targets: list[Floats], prior_sigmas: Floats, values: Floats
) -> Floats:
    """Improve `values` by iteratively reweighted ridge regression of `targets` on the terms of `parts`."""
    for _ in range(_REWEIGHTINGS):
        normal, right = np.diag(prior_sigmas**-2.0), np.zeros(len(values))
        for (part, rows), target in zip(parts, targets, strict=True):
            design, weights = _weighted_design(part, rows, target - part.terms[rows] @ values)
            normal += design.T @ (design * weights[:, None])
            right += design.T @ (target * weights)
        values = np.linalg.solve(normal, right)
    return values


def _weighted_design(part: DataSet, rows: np.ndarray, residuals: Floats) -> tuple[Floats, Floats]:
    """Huber's weights. Taking each source's weighted mean out of the terms eliminates its free scale."""
    design, sigma, source = part.terms[rows], part.sigma[rows], part.observed.source[rows]
    if part.free_scale:
        residuals = less_each_source(residuals, source, np.median)
    weights = part.independence / sigma**2 / np.maximum(1.0, abs(residuals) / (_HUBER * sigma))
    if part.free_scale:
        for name in np.unique(source):
            own = source == name
            design[own] -= np.average(design[own], axis=0, weights=weights[own])
    return design, weights


def expected_scatter(terms: Floats, scatter: Terms) -> Floats:
    columns = terms[:, [NAMES.index(name) for name in scatter]]
    return np.hypot(LEAST_SCATTER, np.exp(columns @ np.array(list(scatter.values()))))


def fit_scatter(terms: Floats, residuals: Floats) -> Terms:
    """The likeliest for these held-out residuals of single points."""

    def misfit(values: Floats) -> float:
        sigma = expected_scatter(terms, dict(zip(SCATTER_NAMES, values, strict=True)))
        return float(
            np.sum(np.log(sigma) + 0.5 * (residuals / sigma) ** 2) + 0.5 * np.sum((values[1:] / _SCATTER_PRIOR) ** 2)
        )

    start = np.r_[np.log(0.2), np.zeros(len(SCATTER_NAMES) - 1)]
    return dict(zip(SCATTER_NAMES, minimize(misfit, start).x.tolist(), strict=True))
