"""The result of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError, RangeError, warn
from dragmodel.estimation.drag_coefficient import compute_span_cds
from dragmodel.estimation.measurements.interface import FittedMeasurement
from dragmodel.estimation.measurements.noise import Mask
from dragmodel.estimation.measurements.states import Velocities
from dragmodel.estimation.results.events import EstimatedBurn, Manoeuvre, Step, burns_of, listed
from dragmodel.estimation.results.extrapolation import prediction_start
from dragmodel.estimation.results.fitted_forces import (
    deplete_mass,
    describe_undetermined_cd,
    fitted_forces,
    scale_radiation,
)
from dragmodel.estimation.results.label import build_ephemeris, names_of
from dragmodel.estimation.results.prediction import Continuation, Prediction, predicted
from dragmodel.estimation.results.tracking_residuals import TrackingResiduals, tracking_residuals
from dragmodel.estimation.solver.coefficients import Coefficient, compute_mean_cd, parameter_sigmas
from dragmodel.estimation.solver.iteration import Estimate, Outcome
from dragmodel.estimation.solver.parameters import CD, CR, EMPIRICAL
from dragmodel.estimation.solver.problem import Problem
from dragmodel.estimation.solver.shooting import Orbit, append_correlated, map_covariance
from dragmodel.forces import Burn, Force
from dragmodel.formats import ElementSet
from dragmodel.propagation.propagator import regular_grid
from dragmodel.tracking import Tracking
from dragmodel.units import Floats, Numeric


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `fit`. Every sigma and covariance allows for the size and the correlation of the residuals.

    Attributes
    ----------
    failure : str or None
        Why the fit did not converge; None if it did.
    history : tuple of float
        The RMS of the residuals before each iteration: in metres for positions, in a priori sigmas for tracking.
    data : Ephemeris or Tracking
        The measurements that were fitted, outliers included. For element sets, the positions taken from them.
    later : Ephemeris or None
        The positions after those, against which a prediction is scored.
    manoeuvres : tuple
        The burns that the search found. Each has its `epoch`, the bounds `earliest` and `latest`, and `delta_v_m_s`.
    steps : tuple
        The jumps of position that it found. Each has its `epoch` and `size_m`.
    settings : mapping
        What it takes to repeat the fit, besides the data.
    assumptions : tuple of Diagnostic
        What the result rests on and what was noticed: the text of the warning, and the data's own notes.
    element_sets : tuple of ElementSet
        Those that were fitted; empty for other data.

    Examples
    --------
    >>> body = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.9)
    >>> state = dm.State.from_elements("2024-03-01", 6_800e3, 0.001, inclination_deg=51.6)
    >>> orbit = dm.propagate(state, 4 * 3600, [dm.Gravity(4), dm.Drag(dm.Thermo26(), body)], step=60).ephemeris
    >>> fit = dm.fit(orbit, body.replace(cd=2.2), forces=[dm.Gravity(4)], hours=3)
    >>> fit.converged, fit.cd.round(2), fit.rms_3d_m < 0.01
    (True, array([2.9]), True)
    """

    failure: str | None
    history: tuple[float, ...]
    data: Ephemeris | Tracking
    later: Ephemeris | None
    manoeuvres: tuple[Manoeuvre, ...]
    steps: tuple[Step, ...]
    settings: Mapping[str, Any]
    assumptions: tuple[Diagnostic, ...]
    _problem: Problem = field(repr=False)
    _estimate: Estimate = field(repr=False)
    _cd_boundaries: Floats = field(repr=False)
    """The seconds at which the spans of `cd` change."""
    element_sets: tuple[ElementSet, ...] = field(default=(), repr=False)
    _guessed_names: tuple[tuple[str, Any], ...] = ()
    """Those of the first guess, for data that do not name their satellite."""

    @property
    def converged(self) -> bool:
        """Whether the iteration settled on an orbit that the data determine. If not, `failure` says why."""
        return self.failure is None

    @property
    def iterations(self) -> int:
        """How many there were, over all the stages."""
        return len(self.history)

    @property
    def state(self) -> State:
        """The fitted state at the first measurement that was not rejected."""
        return self._accepted_ends[0]

    @property
    def final(self) -> State:
        """The fitted state at the last measurement that was not rejected."""
        return self._accepted_ends[-1]

    @property
    def final_covariance(self) -> Floats:
        """(6, 6): of `final`, in the GCRF."""
        return np.array(self._accepted_ends.covariance)[-1]

    @property
    def covariance(self) -> Floats:
        """(8, 8): of `state` in the GCRF, the first span's Cd, and Cr."""
        prior, seconds = self._problem.prior, self._accepted_span[0]
        segment = self._orbit.segment_of(np.array([seconds]))
        partials = prior.mixing[None, :8].copy()
        partials[:, :6] = self._orbit.at(np.array([seconds]))[1] @ prior.mixing
        covariances = self._estimate.solution.covariances[segment]
        if prior.noise_scales is None:
            return map_covariance(partials, covariances[0])[0]
        cd = compute_mean_cd(
            prior, self._estimate, (seconds, np.append(self._cd_boundaries, self._accepted_span[1])[0])
        )
        assert cd.correlations is not None
        joint = map_covariance(partials, append_correlated(covariances, cd.correlations[segment])[0])[0]
        selection = np.eye(9)[[0, 1, 2, 3, 4, 5, 8, 7]]
        selection[6] *= cd.sigma
        return selection @ joint @ selection.T

    @property
    def cd_edges(self) -> Epoch:
        """The ends of Cd's spans: one more than there are spans."""
        return self._edges(self._cd_boundaries)

    @property
    def cd(self) -> Floats:
        """The fitted drag coefficient of each span. A default fit has one span, and this is the arc's mean."""
        return self._span_cds[0].copy()

    @property
    def cd_sigma(self) -> Floats:
        """The sigma of each. It leaves out the bias of the atmosphere and of the area, which Cd absorbs."""
        return self._span_cds[1].copy()

    @property
    def cr(self) -> float:
        """The fitted coefficient of radiation pressure; zero if the forces hold none."""
        return float(self._orbit.variables[0, 6 + CR])

    @property
    def cr_sigma(self) -> float:
        """The sigma of `cr`."""
        return float(self._sigmas[0, CR])

    @property
    def empirical_edges(self) -> Epoch:
        """The ends of the empirical terms' spans. With process noise each is a revolution."""
        return self._edges(self._problem.prior.empirical_boundaries)

    @property
    def empirical(self) -> Floats:
        """(spans, 3, 3), m/s^2: the constant, cosine and sine terms, each radial, along-track and cross-track."""
        return self._by_span(self._problem.prior.empirical_boundaries)[0][:, EMPIRICAL].reshape(-1, 3, 3)

    @property
    def empirical_sigma(self) -> Floats:
        """(spans, 3, 3), m/s^2: the sigmas of `empirical`."""
        return self._by_span(self._problem.prior.empirical_boundaries)[1][:, EMPIRICAL].reshape(-1, 3, 3)

    @property
    def burns(self) -> tuple[EstimatedBurn, ...]:
        """Those that the fit was told of, each with its `epoch`, `delta_v` (radial, along-track and cross-track, m/s),
        their sigmas `epoch_sigma_s` and `delta_v_sigma`, and its size `delta_v_m_s`."""
        return burns_of(self._problem, self._estimate)

    @property
    def velocity_residuals(self) -> Floats | None:
        """(n, 3), m/s: observed less fitted, radial, along-track and cross-track. None if no velocities were fitted."""
        return self._velocities.residuals.copy() if self._velocities else None

    @property
    def velocity_rms(self) -> Floats | None:
        """(3,), m/s: of the velocity residuals that were used."""
        return self._velocities.rms if self._velocities else None

    @property
    def residuals(self) -> Floats:
        """Observed less fitted, a row for each time of `data`.

        For positions: radial, along-track and cross-track, m. For tracking: the range, the range rate or both.
        """
        columns = []
        for kind in self._kinds:
            columns.append(np.full((len(self.data), kind.residuals.shape[1]), np.nan))
            columns[-1][kind.measurement.rows] = kind.residuals
        return np.hstack(columns)

    @property
    def used(self) -> Mask:
        """False for each time that was left out, as an outlier or as inside a burn."""
        measured, left_out = np.zeros((2, len(self.data)), dtype=bool)
        for kind in self._kinds:
            measured[kind.measurement.rows] = True
            left_out[kind.measurement.rows[~kind.used]] = True
        return measured & ~left_out

    @property
    def rms(self) -> Floats:
        """Of each column of the residuals that were used."""
        return np.concatenate([kind.rms for kind in self._kinds])

    @property
    def rms_3d_m(self) -> float | None:
        """The RMS distance of the positions that were used from the fitted orbit, m. None for tracking."""
        return float(np.linalg.norm(self.rms)) if isinstance(self.data, Ephemeris) else None

    @cached_property
    def tracking(self) -> TrackingResiduals | None:
        """The residuals by station and by pass, and the biases; None unless the data are `Tracking`."""
        return tracking_residuals(self._estimate.fitted)

    @property
    def sigma_inflation(self) -> float:
        """How many times less each measurement counts, as a sigma, than it would if the residuals were white."""
        return self._estimate.inflation

    @property
    def given_drag(self) -> Drag:
        """The atmosphere and the body as they were given, with the first guesses of Cd and Cr."""
        return self._orbit.dynamics.drag

    @property
    def drag(self) -> Drag:
        """The drag to fly after the arc: the atmosphere, and the body with the fitted Cd and Cr and its final mass.

        Its Cd takes as much energy over the arc as the varying Cd and the empirical along-track terms together.
        Where the fit did not determine Cd it has the first guess, with a warning.
        """
        if self.failure:
            message = f"the drag comes from a fit that did not converge: {self.failure}"
            warn(Diagnostic("not_converged", message, reason=self.failure))
        elif not self._mean_cd.is_determined:
            warn(describe_undetermined_cd(self._mean_cd))
        body = deplete_mass(self._drag.body, self._orbit.dynamics.others, self._end)
        return self._drag if body is self._drag.body else Drag(self._drag.atmosphere, body)

    @property
    def drag_sigma(self) -> float:
        """The relative standard deviation of the Cd in `drag`."""
        return self._mean_cd.sigma / self._mean_cd.value

    @property
    def forces(self) -> list[Force]:
        """With the fitted parameters: from `state` they give the fitted orbit, up to the first manoeuvre or step.

        Outside the arc they hold `drag` and no empirical acceleration, so they serve from `final` for any time. Their
        bodies have the initial mass, from which the manoeuvres in the same list subtract their propellant.
        """
        fitted = fitted_forces(self._orbit, self._drag, self._mean_cd, self._mean_cr, self._has_process_noise)
        return [*fitted, *self._estimated_burns]

    @property
    def sources(self) -> list[tuple[str, str]]:
        """The name and SHA-256 of each file behind the data, the forces, the body and the air."""
        readers = (self.data, *self._orbit.dynamics.others, self.given_drag.body, self.given_drag.atmosphere)
        return list(dict.fromkeys(tuple(source) for reader in readers for source in getattr(reader, "sources", ())))

    @cached_property
    def ephemeris(self) -> Ephemeris:
        """The fitted orbit at the times of the data from `state` to `final`, with covariances.

        For element sets it is every minute.
        """
        if self.element_sets:
            return self.at(self._orbit.origin + regular_grid(self._duration, 60.0))
        times = np.unique(self.data.epoch.tai_ns)
        first, last = self._accepted_ends.epoch.tai_ns
        return self.at(Epoch(times[(first <= times) & (times <= last)]))

    def at(self, time: TimeLike) -> Ephemeris:
        """The fitted orbit, with covariances, at any times inside the arc, gaps included.

        Parameters
        ----------
        time : time or array of times
            Between the first and the last measurement.

        Returns
        -------
        Ephemeris
        """
        epoch = Epoch(np.ravel(Epoch.of(time).tai_ns))
        states, covariances = self._compute_states(epoch, self._covariances_with_cd)
        whole = build_ephemeris(epoch, states, covariances, self._mean_cd.sigma, self._continuing_forces, self._names)
        return whole.replace(breaks=[self._orbit.origin + event.time for event in self._problem.discontinuities])

    def predict(
        self,
        hours: Numeric = 24.0,
        *,
        step: Numeric = 60.0,
        truth: Ephemeris | None = None,
        density_sigma: Numeric | None = None,
    ) -> Prediction:
        """The orbit after `final`, with a covariance that holds the uncertainty of the density to come.

        It starts from the latest drag that the data show, and relaxes towards the arc's mean. A fit with spans,
        `constant_cd` or a held Cd is first smoothed again with process noise, so its prediction starts near `final`.

        Parameters
        ----------
        hours : float
            How far to predict.
        step : float
            The spacing of the states, s.
        truth : Ephemeris, optional
            The positions to score against; by default `later`.
        density_sigma : float, optional
            The relative error of the density to come, at an ap of 15. It changes only the covariance. By default it is
            that of the atmosphere's `error_model`, scaled by how much the drag wandered in the fitted arc.

        Returns
        -------
        Prediction
        """
        if self.failure:
            raise InputError(f"there is no prediction from a fit that did not converge: {self.failure}")
        truth = self.later if truth is None else truth
        return predicted(self._continuation, self.assumptions, hours, step, truth, density_sigma)

    def __repr__(self) -> str:
        status = f"converged in {self.iterations} iterations" if self.converged else f"NOT converged: {self.failure}"
        rms = f"3D RMS {self.rms_3d_m:.3g} m" if self.rms_3d_m is not None else f"RMS {self.rms.round(6).tolist()}"
        cd = f"{self.cd[0]:.4g} +- {self.cd_sigma[0]:.2g}"
        if len(self.cd) > 1:
            cd = f"{self.cd.min():.3g} to {self.cd.max():.3g} in {len(self.cd)} spans"
        events = "".join(f"; {note}" for note in listed(self.manoeuvres))
        return f"Fit({status}; {rms}; Cd {cd}; Cr {self.cr:.3g} +- {self.cr_sigma:.2g}{events})"

    @cached_property
    def _covariances_with_cd(self) -> Floats:
        """Each segment's covariance, extended by the Cd in `drag` over its sigma."""
        assert self._mean_cd.correlations is not None
        return append_correlated(self._estimate.solution.covariances, self._mean_cd.correlations)

    def _compute_cd_by_revolution(self) -> tuple[Epoch, Floats, Floats]:
        """Return the edges of the process noise's intervals, and the Gauss-Markov Cd in each with its sigma."""
        boundaries = self._problem.prior.cd_boundaries
        boundaries = boundaries[boundaries < self._duration]
        values, sigmas = self._by_span(boundaries)
        return self._edges(boundaries), values[:, CD], sigmas[:, CD]

    def _compute_states(self, epoch: Epoch, segment_covariances: Floats) -> tuple[Floats, Floats]:
        seconds, back = np.unique(epoch - self._orbit.origin, return_inverse=True)
        if not len(seconds) or seconds[0] < 0 or seconds[-1] > self._duration:
            span = " to ".join(self.data.epoch[[0, -1]].iso(3))
            raise RangeError(f"{epoch!r} is not within the fitted arc, {span} UTC; predict() goes beyond it")
        states, covariances = self._orbit.with_covariances(seconds, self._problem.prior.mixing, segment_covariances)
        return states[back], covariances[back]

    @property
    def _orbit(self) -> Orbit:
        return self._estimate.orbit

    @property
    def _has_process_noise(self) -> bool:
        return self._problem.prior.noise_scales is not None

    @cached_property
    def _accepted_epochs(self) -> Epoch:
        """The times of the first and the last row of `data` with an accepted measurement."""
        rows = np.concatenate([kind.measurement.rows[kind.used] for kind in self._kinds])
        return self.data.epoch[[rows.min(), rows.max()] if len(rows) else [0, -1]]

    @property
    def _end(self) -> Epoch:
        return self._accepted_epochs[-1]

    @property
    def _accepted_span(self) -> Floats:
        return self._accepted_epochs - self._orbit.origin

    @cached_property
    def _accepted_ends(self) -> Ephemeris:
        return self.at(self._accepted_epochs)

    @cached_property
    def _span_cds(self) -> tuple[Floats, Floats]:
        return compute_span_cds(self._problem, self._estimate, self._cd_boundaries)

    @property
    def _duration(self) -> float:
        """Up to the last measurement. An orbit through element sets goes on for a while after that."""
        return float(self.data.epoch[-1] - self._orbit.origin)

    @property
    def _kinds(self) -> tuple[FittedMeasurement, ...]:
        """Those that `residuals` shows."""
        return self._estimate.fitted[:1] if isinstance(self.data, Ephemeris) else self._estimate.fitted

    @property
    def _velocities(self) -> FittedMeasurement | None:
        return next((kind for kind in self._estimate.fitted if isinstance(kind.measurement, Velocities)), None)

    @cached_property
    def _mean_cd(self) -> Coefficient:
        cd = compute_mean_cd(self._problem.prior, self._estimate)
        is_held = self._problem.held_cds and not len(self._cd_boundaries) and self._has_process_noise
        return replace(cd, fitted=float(self.cd[0])) if is_held else cd

    @property
    def _mean_cr(self) -> Coefficient:
        return Coefficient(self.cr, self.cr_sigma, float(self._orbit.dynamics.nominal[CR]))

    @cached_property
    def _drag(self) -> Drag:
        """With the initial mass."""
        given, cr = self.given_drag, self._mean_cr.value if self._orbit.dynamics.radiation else None
        if not (self._mean_cd.is_determined and self._mean_cd.sigma):  # Cd keeps its origin: assumed, or given
            return Drag(given.atmosphere, given.body.replace(cr=cr))
        return Drag(
            given.atmosphere, given.body.replace(cd=self._mean_cd.value, cr=cr, cd_atmosphere=given.atmosphere.name)
        )

    @cached_property
    def _sigmas(self) -> Floats:
        return parameter_sigmas(self._problem.prior, self._estimate)

    @cached_property
    def _continuation(self) -> Continuation:
        start = prediction_start(Outcome(self._problem, self._estimate, None))
        return Continuation(start, self._end, self._continuing_forces, self._mean_cd.sigma, self._names)

    @cached_property
    def _continuing_forces(self) -> tuple[Force, ...]:
        """The forces outside the arc, with the burns that were estimated inside it."""
        dynamics = self._orbit.dynamics
        return (self._drag, *scale_radiation(dynamics, self._mean_cr), *dynamics.others, *self._estimated_burns)

    @cached_property
    def _estimated_burns(self) -> list[Burn]:
        return [Burn(burn.epoch, burn.delta_v) for burn in self.burns]

    @property
    def _names(self) -> dict[str, Any]:
        return names_of(self.data) or dict(self._guessed_names)

    def _edges(self, boundaries: Floats) -> Epoch:
        """Return the ends of the spans. The outer ones exclude rejected measurements, unless they fill a span."""
        edges = np.concatenate([[0.0], boundaries, [max(self._duration, boundaries.max(initial=0.0))]])
        first, last = self._accepted_span
        if first < edges[1]:
            edges[0] = first
        if last > edges[-2]:
            edges[-1] = last
        return self._orbit.origin + edges

    def _by_span(self, boundaries: Floats) -> tuple[Floats, Floats]:
        first_segments = self._orbit.segment_of(np.append(0.0, boundaries))
        return self._orbit.variables[first_segments, 6:], self._sigmas[first_segments]
