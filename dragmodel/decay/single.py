"""The lifetime of one object: the front door."""

from __future__ import annotations  # inspect.signature would evaluate the names under TYPE_CHECKING

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.msis.models import NRLMSISE00
from dragmodel.decay import caveats, future
from dragmodel.decay.mission import Mission
from dragmodel.decay.monte_carlo import run_samples
from dragmodel.decay.opening import AnyDrag, AnyOrbit, Opening
from dragmodel.decay.result import Lifetime
from dragmodel.decay.study import HORIZON_YEARS, Case, Study
from dragmodel.earth.time import TimeLike
from dragmodel.errors import warn_of
from dragmodel.parallel.workers import Workers
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import Numeric

if TYPE_CHECKING:
    from distributed import Client


def lifetime(
    orbit: AnyOrbit,
    drag: AnyDrag = None,
    *,
    atmosphere: Atmosphere | None = None,
    mission: Mission | None = None,
    scenario: FilePath | None = None,
    as_of: TimeLike = None,
    indices: str | None = None,
    calibrate_days: Numeric | str | None = None,
    horizon_years: Numeric = HORIZON_YEARS,
    reentry_alt_km: Numeric | None = None,
    samples: int = 0,
    seed: int = 0,
    ballistic_spread: Numeric | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    resume: FilePath | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Lifetime:
    """When an orbit comes down, and what its mission costs on the way.

    The forces are averaged over each revolution, in steps of up to a week. Burns and the last revolutions are flown
    numerically. One warning lists all that the result rests on.

    Parameters
    ----------
    orbit : MeanOrbit, State, Ephemeris, ElementSet, list of ElementSet, Fit, Start or path
        Where to start. Of an ephemeris, a fit or a history, the end is taken. Noisy positions are fitted first.
    drag : Body, Drag or list of forces, optional
        To a body or a `Drag`, the zonal field to degree 7, the Sun, the Moon and radiation pressure are added. A list,
        as `propagate` takes, is used as it is, with any `Burn` and `Thrust`. The default is the spacecraft that the
        orbit's file states, the forces of a fit, or the drag that element sets show.
    atmosphere : Atmosphere, optional
        The air that a body flies through. The default is the model in which its Cd was estimated, or else Thermo26,
        on the current space weather.
    mission : Mission, optional
        The phases, station-keeping and disposal. Without it the spacecraft falls freely from the start.
    scenario : str or Path, optional
        The future Sun, as `SpaceWeather.extended` names it. The default is the weather's own.
    as_of : time, optional
        Ignore the element sets or states after this.
    indices : {"observed", "forecast"}, optional
        The indices after `as_of`. They are those observed since, unless this says otherwise or a `scenario` is named.
    calibrate_days : float, "auto", "half-life" or "off", optional
        How to fit the drag to a history of element sets. "auto" weights the last year for the best forecast over the
        remaining life. A number weights the last so many days evenly, and "half-life" takes half the remaining life,
        from 30 to 365 days. With "off" the drag comes from the body, or else from BSTAR. The default is "auto",
        except that it keeps a Cd that was given, and falls back on "off" if the history cannot be calibrated.
    horizon_years : float
        Give up this long after the start, at most 200.
    reentry_alt_km : float, optional
        The geodetic height at which the run ends. The default is 100, or the model's floor if that is higher.
    samples : int
        How many Monte Carlo samples to add. Each draws the density's error, the ballistic coefficient, the angles
        that a `MeanOrbit` was not given, and a solar future unless one was chosen.
    seed : int
        Of the samples.
    ballistic_spread : float, optional
        The standard deviation of the logarithm of Cd A / m. The default is a fit's own, and otherwise 0.2.
    workers : int, optional
        How many cores the samples use. The default is all.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run them on instead.
    resume : str or Path, optional
        A file that keeps the finished samples, from which a later call takes up.
    progress : callable, optional
        Called now and then as ``progress(done, total)``.

    Returns
    -------
    Lifetime
        The nominal run, with any samples in its `ensemble` and the mission in its `budget`.

    Examples
    --------
    >>> orbit = dm.MeanOrbit(450, "sso", "2012-01-01", ltan_hours=10.5)
    >>> cubesat = dm.Cannonball(mass_kg=4, area_m2=0.035)
    >>> round(dm.lifetime(orbit, cubesat).lifetime_years, 1)
    2.1
    >>> with_sail = dm.lifetime(orbit, cubesat, mission=dm.Mission(1, area_after_m2=0.5))
    >>> round(with_sail.years_after_mission, 1)
    0.1
    """
    options = {
        "atmosphere": atmosphere,
        "scenario": scenario,
        "as_of": as_of,
        "indices": indices,
        "calibrate_days": calibrate_days,
        "horizon_years": horizon_years,
        "reentry_alt_km": reentry_alt_km,
        "mission": mission,
    }
    study, opening = Study.from_orbit(orbit, drag, options)
    result = study_one(study, opening, samples, seed, ballistic_spread, Workers(workers, scheduler, resume, progress))
    warn_of(result.assumptions)
    return result


def study_one(
    study: Study, opening: Opening, samples: int, seed: int, spread: Numeric | None, workers: Workers
) -> Lifetime:
    """`lifetime`, without its warning."""
    case = study.case(opening)
    track, budget = study.run(case)
    ensemble = None if samples == 0 else run_samples(study, case, track, samples, seed, spread, workers)
    atmosphere, indices = case.dynamics.drag.atmosphere, study.kind_of_indices(case, track.end.epoch)
    notes = caveats.of_run(study, case, track, budget, indices) + caveats.of_samples(case, ensemble)
    is_nrlmsise00 = atmosphere.name == NRLMSISE00.name and atmosphere.correction is None
    return Lifetime(
        name=case.name,
        orbit=case.typed or case.start.mean_orbit(),
        body=case.dynamics.drag.body,
        coefficient_source=case.coefficient_source,
        atmosphere=atmosphere,
        scenario=future.scenario_name(atmosphere),
        indices=indices,
        as_of=study.as_of,
        horizon_years=study.horizon_years,
        reentry_alt_km=study.floor / 1e3,
        track=track,
        calibration=case.calibration,
        ensemble=ensemble,
        assumptions=tuple(dict.fromkeys(notes)),
        budget=budget,
        sources=tuple(dict.fromkeys([*opening.sources, *case.sources])),
        _run_nrlmsise00=None if is_nrlmsise00 else partial(_run_nrlmsise00, study, opening, case),
    )


def _run_nrlmsise00(study: Study, opening: Opening, case: Case) -> Lifetime:
    return study_one(study.with_nrlmsise00(case), opening, 0, 0, None, Workers())
