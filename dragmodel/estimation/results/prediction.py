"""A prediction from a fit, and its score against the positions that came after."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.frames import orbit_axes
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError, warn_of
from dragmodel.estimation.process_noise import ProcessNoise
from dragmodel.estimation.results.extrapolation import PredictionStart, states_after
from dragmodel.estimation.results.label import build_ephemeris
from dragmodel.estimation.solver.parameters import CD
from dragmodel.forces import Force
from dragmodel.forces.outlook import notes_between
from dragmodel.propagation.propagator import regular_grid
from dragmodel.units import HOUR, Floats, Numeric, as_number, as_positive

LONGEST_PREDICTION_HOURS = 24 * 366.0
_STRAY_SIGMAS, _STRAY_TIMES = 20.0, 3


@dataclass(frozen=True, eq=False)
class Continuation:
    """What a fit passes on to a prediction."""

    start: PredictionStart
    end: Epoch
    """The epoch of `Fit.final`."""
    forces: tuple[Force, ...]
    """The drag with the arc's mean Cd, the radiation pressures with the fitted Cr, and the other forces as given.

    As in any list of forces, the bodies have the mass that precedes all its manoeuvres.
    """
    cd_sigma: float
    names: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Prediction:
    """The result of `Fit.predict`: states after a fit's end, and how far they were from the truth where it is known.

    Attributes
    ----------
    ephemeris : Ephemeris
        The predicted states, with covariances. After a re-entry it ends there.
    reentered : bool
        Whether the satellite came down.
    cd : float
        The drag coefficient with which the prediction starts.
    error_epoch : Epoch
        The times at which the truth is known. There may be none.
    errors : ndarray, shape (n, 3)
        True less predicted at those times: radial, along-track and cross-track, m.
    assumptions : tuple of Diagnostic
        What the prediction rests on beyond the fit, such as forecast indices.
    forces : list of Force
        Those that continue the prediction: the drag with the fit's mean Cd, and the others with any manoeuvres.

    Examples
    --------
    >>> body = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.9)
    >>> state = dm.State.from_elements("2024-03-01", 6_800e3, 0.001, inclination_deg=51.6)
    >>> orbit = dm.propagate(state, 4 * 3600, [dm.Gravity(4), dm.Drag(dm.Thermo26(), body)], step=60).ephemeris
    >>> fit = dm.fit(orbit, body.replace(cd=2.2), forces=[dm.Gravity(4)], hours=3)
    >>> prediction = fit.predict(hours=1)
    >>> prediction.scored_hours, prediction.max_error_m < 0.1
    (1.0, True)
    """

    ephemeris: Ephemeris
    reentered: bool
    cd: float
    error_epoch: Epoch
    errors: Floats
    assumptions: tuple[Diagnostic, ...]
    forces: list[Force] = field(default_factory=list, repr=False)

    @property
    def sigma_m(self) -> Floats:
        """(n, 3): the radial, along-track and cross-track standard deviations of `ephemeris`."""
        axes = orbit_axes(self.ephemeris.r, np.asarray(self.ephemeris.v))
        return np.sqrt(np.einsum("nai,nij,naj->na", axes, np.asarray(self.ephemeris.covariance)[:, :3, :3], axes))

    @property
    def max_error_m(self) -> float | None:
        """The largest 3D error, m; None without a truth."""
        return float(np.linalg.norm(self.errors, axis=1).max()) if len(self.errors) else None

    @property
    def scored_hours(self) -> float:
        """How far the truth reaches into the prediction."""
        return float(self.error_epoch[-1] - self.ephemeris.epoch[0]) / HOUR if len(self.errors) else 0.0

    def __repr__(self) -> str:
        ending = f"{'re-entry at ' if self.reentered else ''}{self.ephemeris.epoch[-1].iso(0)}"
        score = "" if self.max_error_m is None else f", largest error {self.max_error_m:.3g} m"
        return f"Prediction(to {ending}, along-track sigma {self.sigma_m[-1, 1]:.3g} m{score})"


def predicted(
    continuation: Continuation,
    already_noted: tuple[Diagnostic, ...],
    hours: Numeric,
    step: Numeric,
    truth: Ephemeris | None,
    density_sigma: Numeric | None,
) -> Prediction:
    """As `Fit.predict`."""
    start, end = continuation.start, continuation.end
    if not isinstance(truth, Ephemeris | None):
        raise InputError(f"truth must be an Ephemeris, not {truth!r:.80}")
    span = as_positive(hours, "h", "hours", LONGEST_PREDICTION_HOURS) * HOUR
    usual = ProcessNoise.of(start.orbit.dynamics.drag.atmosphere).density_sigma
    scale = None if density_sigma is None else as_number(density_sigma, "", "density_sigma", 0.0, 10.0) / usual
    known = np.empty(0) if truth is None else truth.epoch - end
    grid = regular_grid(span, step)
    wanted = np.union1d(grid, known[(known > 0) & (known <= span)])
    seconds, states, covariances, reentered = states_after(start, end, wanted, scale)

    scored = np.flatnonzero((known > 0) & np.isin(known, seconds))
    scored = scored[np.argsort(known[scored], kind="stable")]
    rows = np.searchsorted(seconds, known[scored])
    r, v = np.hsplit(states[rows], 2)
    errors = np.einsum("nij,nj->ni", orbit_axes(r, v), (r if truth is None else truth.r[scored]) - r)
    shown = np.isin(seconds, grid) | (reentered & (seconds == seconds[-1]))
    tai = (float(end.tai), float(end.tai) + seconds[-1])
    notes = list(notes_between(start.orbit.force, *tai))
    variances = np.trace(covariances[rows, :3, :3], axis1=1, axis2=2) + 3 * start.noise**2
    notes += _straying(end + known[scored], np.linalg.norm(errors, axis=1) / np.sqrt(variances))
    cd = max(float(start.prior.value[CD] + start.prior.mixing[6 + CD] @ start.unknowns), 0.0)
    forces = list(continuation.forces)
    ephemeris = build_ephemeris(
        end + seconds[shown], states[shown], covariances[shown], continuation.cd_sigma, forces, continuation.names
    )
    new = warn_of(note for note in notes if note not in already_noted)
    return Prediction(ephemeris, reentered, cd, end + known[scored], errors, new, forces)


def _straying(epoch: Epoch, sigmas: Floats) -> list[Diagnostic]:
    """A note if the truth leaves the prediction for good."""
    first = int(np.flatnonzero(sigmas <= _STRAY_SIGMAS).max(initial=-1)) + 1
    if len(sigmas) - first < _STRAY_TIMES:
        return []
    time = epoch[first].iso(0)
    message = (
        f"from {time} UTC the true positions are over {_STRAY_SIGMAS:g} sigmas from the prediction: "
        "a manoeuvre, a step in the data or a storm may be the cause"
    )
    return [Diagnostic("truth_diverges", message, time_utc=time)]
