"""The inverse questions: the orbit, the area, the sail or the burn that only just comes down in time."""

from typing import Any

from dragmodel.decay.calibration import OFF
from dragmodel.decay.mission import LARGEST_DISPOSAL, Mission
from dragmodel.decay.opening import AnyDrag, AnyOrbit, Opening
from dragmodel.decay.orbit import MeanOrbit
from dragmodel.decay.resized_body import resize_body
from dragmodel.decay.search import SAMPLE_KEYWORDS, DisposalLimit, Search, Trial
from dragmodel.decay.study import Study
from dragmodel.earth.time import TimeLike
from dragmodel.errors import InputError
from dragmodel.spacecraft.cannonball import Cannonball
from dragmodel.units import Numeric

_HIGHEST_KM = 3000.0
_CLEARANCE_KM = 25.0
_AREA_PER_MASS = (1e-6, 30.0)
_DISPOSALS = (0.01, min(2500.0, LARGEST_DISPOSAL))
"""m/s. The greater brings down any orbit as far out as the Moon."""


def highest_orbit(
    years: Numeric,
    drag: AnyDrag,
    inclination_deg: Numeric | str,
    time: TimeLike = None,
    *,
    apogee_km: Numeric | None = None,
    raan_deg: Numeric | None = None,
    ltan_hours: Numeric | None = None,
    argp_deg: Numeric | None = None,
    probability: Numeric | None = None,
    **options: Any,
) -> DisposalLimit:
    """The highest circular orbit that comes down in time; or, below a fixed apogee, the highest perigee.

    The search is a bisection, so where the lifetime is not monotonic it finds one of several limits.

    Parameters
    ----------
    years : float
        The time allowed: from the mission's end if `options` has a `mission`, and otherwise from the start.
    drag : Body, Drag or list of forces
        As `lifetime` takes it.
    inclination_deg, time, apogee_km, raan_deg, ltan_hours, argp_deg
        The rest of the orbit, as `MeanOrbit` takes it.
    probability : float, optional
        The share of the Monte Carlo samples that must be down in time. The default judges the nominal run.
    **options
        The keywords of `lifetime`, except `calibrate_days` and `resume`.

    Returns
    -------
    DisposalLimit
        The answer is its `alt_km`.

    Examples
    --------
    >>> round(dm.highest_orbit(1, dm.Cannonball(100, 1.0), 51.6, "2012-01-01").alt_km)
    423
    """
    search = Search(years, probability, Study.of(drag, options, SAMPLE_KEYWORDS), options)
    shape: dict[str, Any] = {
        "apogee_km": apogee_km,
        "raan_deg": raan_deg,
        "ltan_hours": ltan_hours,
        "argp_deg": argp_deg,
    }
    lowest = search.study.floor / 1e3 + _CLEARANCE_KM
    first = MeanOrbit(lowest, inclination_deg, time, **shape)
    highest = _HIGHEST_KM if apogee_km is None else first.apogee_km

    def trial(alt_km: float) -> Trial:
        orbit = MeanOrbit(alt_km, inclination_deg, first.epoch, **shape)
        return Opening(orbit), search.study.dynamics, search.study.mission

    return search.solve(trial, lowest, highest, "alt_km", "height", "km")


def least_area(
    years: Numeric,
    orbit: AnyOrbit,
    mass_kg: Numeric,
    cd: Numeric | None = None,
    cr: Numeric | None = None,
    *,
    probability: Numeric | None = None,
    **options: Any,
) -> DisposalLimit:
    """The least mean cross-section, from the start, with which a cannonball comes down in time.

    Parameters
    ----------
    years : float
        The time allowed: from the mission's end if `options` has a `mission`, and otherwise from the start.
    orbit : MeanOrbit, State, Ephemeris, element sets or path
        As `lifetime` takes it.
    mass_kg : float
        The spacecraft's mass.
    cd, cr : float, optional
        Its coefficients of drag and of radiation pressure. The defaults are those of `Cannonball`.
    probability : float, optional
        The share of the Monte Carlo samples that must be down in time. The default judges the nominal run.
    **options
        The keywords of `lifetime`, except `calibrate_days` and `resume`.

    Returns
    -------
    DisposalLimit
        The answer is its `area_m2`. For an area that opens later, see `least_sail`.

    Examples
    --------
    >>> round(dm.least_area(1, dm.MeanOrbit(450, 51.6, "2012-01-01"), mass_kg=100).area_m2, 1)
    1.6
    """
    body = Cannonball(mass_kg, 1.0, cd, cr)
    if options.get("calibrate_days") not in (None, OFF):
        raise InputError("calibrate_days is not an option of this search: a calibration would cancel the area")
    search, opening = Search.of_orbit(years, probability, orbit, body, options | {"calibrate_days": OFF})

    def trial(area_m2: float) -> Trial:
        return opening, search.study.dynamics.with_body(resize_body(body, area_m2)), search.study.mission

    least, most = (share * body.mass_kg for share in _AREA_PER_MASS)
    return search.solve(trial, most, least, "area_m2", "area", "m2")


def least_sail(
    years: Numeric,
    orbit: AnyOrbit,
    drag: AnyDrag,
    mission: Mission,
    *,
    probability: Numeric | None = None,
    **options: Any,
) -> DisposalLimit:
    """The least mean cross-section after the mission with which the spacecraft comes down in time.

    Parameters
    ----------
    years : float
        The time allowed, from the mission's end.
    orbit, drag
        The start and the spacecraft during the mission, as `lifetime` takes them.
    mission : Mission
        With neither `area_after_m2` nor `body_after`.
    probability : float, optional
        The share of the Monte Carlo samples that must be down in time. The default judges the nominal run.
    **options
        The keywords of `lifetime`, except `resume`.

    Returns
    -------
    DisposalLimit
        The answer is its `area_after_m2`: the whole spacecraft's, averaged over its attitudes. If no sail is needed
        that is None, and the warning says so.

    Examples
    --------
    >>> orbit, cubesat = dm.MeanOrbit(550, 53, "2010-01-01"), dm.Cannonball(mass_kg=4, area_m2=0.03)
    >>> round(dm.least_sail(1, orbit, cubesat, dm.Mission(2)).area_after_m2, 1)
    0.3
    """
    search, opening = Search.of_orbit(years, probability, orbit, drag, options | {"mission": _checked(mission)})
    if mission.area_after_m2 is not None or mission.body_after is not None:
        raise InputError("the area after the mission is what is sought, so the mission must not give one")

    def trial(area_m2: float) -> Trial:
        return opening, search.study.dynamics, mission.replace(area_after_m2=area_m2)

    least, most = (share * search.study.dynamics.drag.body.mass_kg for share in _AREA_PER_MASS)
    unaided = (opening, search.study.dynamics, mission)
    return search.solve(trial, most, least, "area_after_m2", "sail", "m2", unaided)


def least_disposal(
    years: Numeric,
    orbit: AnyOrbit,
    drag: AnyDrag,
    mission: Mission,
    *,
    probability: Numeric | None = None,
    **options: Any,
) -> DisposalLimit:
    """The least delta-v at the mission's end with which the spacecraft comes down in time.

    It is one burn at the apogee, or a steady thrust if the mission has a `descent`. A tank limits it.

    Parameters
    ----------
    years : float
        The time allowed, from the mission's end.
    orbit, drag
        The start and the spacecraft, as `lifetime` takes them.
    mission : Mission
        Without a `disposal_m_s`.
    probability : float, optional
        The share of the Monte Carlo samples that must be down in time. The default judges the nominal run.
    **options
        The keywords of `lifetime`, except `resume`.

    Returns
    -------
    DisposalLimit
        The answer is its `disposal_m_s`. If no disposal is needed that is 0, and the warning says so.

    Examples
    --------
    >>> orbit, body = dm.MeanOrbit(600, 53, "2010-01-01"), dm.Cannonball(mass_kg=100, area_m2=1)
    >>> round(dm.least_disposal(1, orbit, body, dm.Mission(2)).disposal_m_s, -1)
    70.0
    """
    search, opening = Search.of_orbit(years, probability, orbit, drag, options | {"mission": _checked(mission)})
    if mission.disposal_m_s is not None:
        raise InputError("the disposal's delta-v is what is sought, so the mission must not give one")

    def trial(delta_v: float) -> Trial:
        return opening, search.study.dynamics, mission.replace(disposal_m_s=delta_v)

    return search.solve(trial, _DISPOSALS[1], _DISPOSALS[0], "disposal_m_s", "disposal", "m/s", trial(0.0))


def _checked(mission: Mission) -> Mission:
    if not isinstance(mission, Mission):
        raise InputError(f"mission must be a Mission, such as Mission(years=3), not {mission!r:.80}")
    return mission
