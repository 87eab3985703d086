"""The weighted fit of a correction, and of each source's own scale, to the observations.

An observation is modelled as scale * sum(share * exp(terms . weights)) over its pieces. The fit is Gauss-Newton on
the relative residuals, so it keeps the mean of the density, which is what drag follows. Between iterations each
source's noise and each process's size are estimated again from the residuals (Helmert's variance components).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dragmodel.assimilation.banded import BandedSolution, Design, Indices
from dragmodel.assimilation.observations import ELEMENT_SETS, Observations, sums
from dragmodel.assimilation.processes import Prior, storminess
from dragmodel.assimilation.timeline import Timeline
from dragmodel.atmosphere import Atmosphere
from dragmodel.atmosphere.correction import DEGREE
from dragmodel.atmosphere.correction_kernel import TERM_COUNT
from dragmodel.units import Floats

_MOST_ITERATIONS, _ROUGH_ITERATIONS = 12, 2
_SETTLED = 0.05
"""The RMS change of the fitted observations, in sigmas, at which the iteration ends."""
_MOST_KNOTS = 12
_HUBER_SIGMAS = 2.5
_NOISE_RANGE, _NOISE_CONFIDENCE = (0.4, 30.0), 4.0
_SIZE_RANGE, _SIZE_CONFIDENCE = (0.5, 2.5), 8.0
"""How far the data may narrow or widen a sigma, and how many observations its a priori value is worth."""
_WIDEST_DRIFT = 5.0
_LOGARITHMIC_RANGE = (0.05, 20.0)


class Estimate:
    """It starts from no correction. `iterate` may be called again, with other a priori scales."""

    def __init__(self, sources: Sequence[Observations], timeline: Timeline, atmosphere: Atmosphere) -> None:
        self.sources, self.timeline = sources, timeline
        counts = np.array([len(source.ratio) for source in sources])
        self.source = np.repeat(np.arange(len(sources)), counts)
        """Of each observation."""
        self.start, self.end, self.ratio, self.noise, roughness, self.alt_km = (
            np.concatenate([getattr(source, name) for source in sources])
            for name in ("start", "end", "ratio", "noise", "roughness", "alt_km")
        )
        self.roughness = roughness * storminess(atmosphere.weather, self.start, self.end)
        owners = [
            source.pieces.owner + first for source, first in zip(sources, np.cumsum(counts) - counts, strict=True)
        ]
        self._owner = np.concatenate(owners)
        utc, weight, terms = (
            np.concatenate([getattr(source.pieces, name) for source in sources]) for name in ("utc", "weight", "terms")
        )
        self._share = weight / sums(self._owner, weight)[self._owner]
        drifts = sorted({name for source in sources for name in source.drifts})
        has_drift = np.array([[name in source.drifts for name in drifts] for source in sources])
        self._terms = np.c_[terms, has_drift[self.source[self._owner]]]
        self._splines = self._steering = timeline.splines(utc)
        # An observation that spans many knots would widen the band of the equations. Finer data have put the knots
        # there and settle the brief processes, so it steers only the lasting ones, from its middle.
        self._is_long = np.diff(np.searchsorted(timeline.knots, [self.start, self.end]), axis=0)[0] > _MOST_KNOTS
        if self._is_long.any():
            utc = np.where(self._is_long[self._owner], ((self.start + self.end) / 2)[self._owner], utc)
            self._steering = timeline.splines(utc)

        objects = _effective_objects(sources, timeline.centres)
        self.prior = prior = Prior(timeline.centres, drifts, objects, atmosphere)
        each_time = sparse.identity(len(timeline.centres))
        self._into_terms = sparse.csr_array(sparse.kron(each_time, sparse.csr_array(prior.term_of), format="csr"))
        # One object's element sets cannot show that the air is wilder than expected: the object may be.
        witnessed = np.sqrt(np.median(objects)) if all(one.kind == ELEMENT_SETS for one in sources) else np.inf
        self._widest = np.where(prior.is_drift, _WIDEST_DRIFT, min(witnessed, _SIZE_RANGE[1]))
        self._prior_equations = self.prior.equations()

        self.values, self.log_scales = np.zeros(self._into_terms.shape[1]), np.zeros(len(sources))
        self.noise_factors, self.size_factors = np.ones(len(sources)), np.ones(self.prior.count)
        self.fitted: Floats = np.ones(len(self.ratio))
        self.leverage: Floats = np.zeros(len(self.ratio))
        self._iterations, self.last_change = 0, np.inf

    @property
    def residuals(self) -> Floats:
        """Relative to the fitted values."""
        return self.ratio / self.fitted - 1.0

    @property
    def sigmas(self) -> Floats:
        """Of the residuals, with each source's noise as the fit found it."""
        return np.hypot(self.noise / self.fitted, self.roughness) * self.noise_factors[self.source]

    def iterate(self, scale_sigmas: Floats) -> None:
        """`scale_sigmas` is the a priori standard deviation of the logarithm of each source's scale."""
        for _ in range(_MOST_ITERATIONS):
            before, is_rough = self.fitted, self._iterations < _ROUGH_ITERATIONS
            self._step(scale_sigmas, is_rough)
            self._iterations += 1
            self.last_change = float(np.sqrt(np.mean((np.log(self.fitted / before) / self.sigmas) ** 2)))
            if not is_rough and self.last_change < _SETTLED:
                return

    def restore_wiggles(self) -> None:
        """Put back, at the present weights, what was taken out of the terms. It stays fixed in later iterations."""
        exponents, weights = [], self.weights()
        for source in self.sources:
            utc, wiggles = source.pieces.utc, source.wiggles
            exponents.append(
                0 * utc if wiggles is None else (self.timeline.splines(utc) @ weights * wiggles).sum(axis=1)
            )
        self._share = self._share * np.exp(np.concatenate(exponents))
        self.fitted = sums(self._owner, self._factors()) * np.exp(self.log_scales[self.source])

    def weights(self) -> Floats:
        """The splines' coefficients, with a column for each term."""
        return np.asarray(self._into_terms @ self.values).reshape(len(self.timeline.centres), -1)[:, :TERM_COUNT]

    def covariances(self) -> Floats:
        """Of the terms' weights at each knot, with the part of each process that is too quick for the knots."""
        splines, count = self.timeline.splines(self.timeline.knots), self.prior.count
        unresolved = splines @ (self.prior.unresolved * self.size_factors**2) @ self.prior.term_of[:TERM_COUNT].T
        values, firsts = splines.data.reshape(-1, DEGREE + 1), splines.indices[:: DEGREE + 1]
        combinations = (values[:, None, :, None] * self.prior.term_of[:TERM_COUNT, None, :]).reshape(
            len(values), TERM_COUNT, -1
        )
        covariances = [
            self._solution.covariance(first * count, rows) for first, rows in zip(firsts, combinations, strict=True)
        ]
        return np.array(covariances) + unresolved[:, :, None] * np.eye(TERM_COUNT)

    def _factors(self) -> Floats:
        """Each piece's share of its observation, times its correction."""
        return np.asarray(self._share * np.exp(self._compute_exponents(self._splines, self.values)))

    def _compute_exponents(self, splines: sparse.csr_array, values: Floats) -> Floats:
        """Return the logarithm of each piece's correction under these `values` of the processes."""
        weights = np.reshape(self._into_terms @ values, (len(self.timeline.centres), -1))
        return np.asarray(np.einsum("ij,ij->i", splines @ weights, self._terms))

    def _build_design(self, shares: Floats, sigmas: Floats, prior_rows: sparse.csr_array) -> Design:
        """Return the equations of the observations and then of the prior. `shares` are those of the pieces."""
        count, process_count = len(self.ratio), self.prior.count
        means = sparse.csr_array((shares / sigmas[self._owner], (self._owner, np.arange(len(shares)))))

        def build_rows(indices: Indices) -> sparse.csr_array:
            is_prior = indices >= count
            observations = indices[~is_prior]
            selected = means[observations]
            pieces = selected.indices
            weights = sparse.csr_array(
                (selected.data, np.arange(len(pieces)), selected.indptr), (len(observations), len(pieces))
            )
            rows = weights @ _by_spline_and_term(self._steering[pieces], self._terms[pieces]) @ self._into_terms
            if self._is_long[observations].any():
                is_long = np.repeat(self._is_long[observations], np.diff(rows.indptr))
                rows.data[is_long & self.prior.is_brief[rows.indices % process_count]] = 0.0
            stacked = sparse.vstack([rows, prior_rows[indices[is_prior] - count]], format="csr")
            return stacked[np.argsort(np.argsort(is_prior, kind="stable"))]

        first_splines = self._steering.indices[:: DEGREE + 1]
        first = np.minimum.reduceat(first_splines, means.indptr[:-1]) * process_count
        last = (np.maximum.reduceat(first_splines, means.indptr[:-1]) + DEGREE + 1) * process_count - 1
        prior_first = np.minimum.reduceat(prior_rows.indices, prior_rows.indptr[:-1])
        return Design(build_rows, np.r_[first, prior_first], np.r_[last, np.arange(len(self.values))], len(self.values))

    def _apply_design(self, shares: Floats) -> Floats:
        """Return the observations' unweighted equations times the present values."""
        exponents = self._compute_exponents(self._steering, self.values)
        if self._is_long.any():
            lasting = np.where(np.resize(self.prior.is_brief, len(self.values)), 0.0, self.values)
            exponents = np.where(
                self._is_long[self._owner], self._compute_exponents(self._steering, lasting), exponents
            )
        return sums(self._owner, shares * exponents)

    def _step(self, scale_sigmas: Floats, is_rough: bool) -> None:
        """A rough step fits logarithms, which cannot overshoot from afar."""
        factors, count = self._factors(), len(self.ratio)
        shares = factors / sums(self._owner, factors)[self._owner]
        residuals, sigmas = self.residuals, self.sigmas
        if is_rough:
            residuals = np.log(np.clip(residuals + 1.0, *_LOGARITHMIC_RANGE))
        if self._iterations:
            sigmas = sigmas * np.sqrt(np.maximum(np.abs(residuals) / (_HUBER_SIGMAS * sigmas), 1.0))
        targets = np.clip(residuals, -_LOGARITHMIC_RANGE[1], _LOGARITHMIC_RANGE[1])
        targets = targets + self._apply_design(shares) + self.log_scales[self.source]

        sizes = np.resize(self.size_factors, len(self.values))
        design = self._build_design(shares, sigmas, _scaled(self._prior_equations, 1 / sizes))
        shape = (count + len(sizes), len(self.sources))
        border = sparse.csr_array((1 / sigmas, (np.arange(count), self.source)), shape)
        self._solution = BandedSolution(
            design,
            border,
            np.r_[targets / sigmas, np.zeros(len(sizes))],
            scale_sigmas**-2.0,
            (DEGREE + 1) * self.prior.count,
        )
        self.values, self.log_scales = self._solution.values, self._solution.lasting
        self.fitted = sums(self._owner, self._factors()) * np.exp(self.log_scales[self.source])

        if self._iterations:
            leverages = self._solution.compute_leverages(design)
            self.leverage = leverages[:count]
            misfits = self.residuals / self.sigmas
            limit = 2 * _HUBER_SIGMAS
            misfits = np.clip(misfits, -limit, limit) * self.noise_factors[self.source]
            spare = sums(self.source, 1.0 - self.leverage) - 1.0
            self.noise_factors = _variance_factors(self.source, misfits, spare, _NOISE_RANGE, _NOISE_CONFIDENCE)
            process = np.arange(len(sizes)) % self.prior.count
            spare = sums(process, 1.0 - leverages[count:])
            shocks = self._prior_equations @ self.values
            self.size_factors = _variance_factors(
                process, shocks, spare, (_SIZE_RANGE[0], self._widest), _SIZE_CONFIDENCE
            )


def _variance_factors(
    groups: NDArray[np.intp],
    misfits: Floats,
    redundancy: Floats,
    limits: tuple[float, float | Floats],
    confidence: float,
) -> Floats:
    """The factor on each group's a priori sigma that its misfits, in units of that sigma, call for."""
    squares = sums(groups, misfits**2)
    return np.clip(np.sqrt((squares + confidence) / (np.maximum(redundancy, 0.0) + confidence)), *limits)


def _effective_objects(sources: Sequence[Observations], times: Floats) -> Floats:
    """The number of equally good histories that would average as well as those that cover each time; at least 1."""
    total, squares = np.zeros((2, len(times)))
    for source in sources:
        if source.kind == ELEMENT_SETS:
            weight = 1 / np.median(source.noise**2 + source.roughness**2)
            covers = (source.start[0] <= times) & (times <= source.end[-1])
            total, squares = total + weight * covers, squares + weight**2 * covers
    covered = total > 0
    return np.interp(times, times[covered], total[covered] ** 2 / squares[covered]) if covered.any() else total + 1.0


def _by_spline_and_term(splines: sparse.csr_array, terms: Floats) -> sparse.csr_array:
    """Each row's splines times its terms: the matrix from all the coefficients to the pieces' exponents."""
    values = splines.data.reshape(len(terms), DEGREE + 1, 1) * terms[:, None, :]
    columns = splines.indices.reshape(len(terms), DEGREE + 1, 1) * terms.shape[1] + np.arange(
        terms.shape[1], dtype=np.int32
    )
    shape = (len(terms), splines.shape[1] * terms.shape[1])
    return sparse.csr_array((values.ravel(), columns.ravel(), splines.indptr * terms.shape[1]), shape)


def _scaled(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    """Row by row."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
