"""The result of a lifetime study."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import erfa

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.decay.budget import Budget
from dragmodel.decay.calibration import Calibration
from dragmodel.decay.ensemble import YEARLY_VALUES, Ensemble, beyond_horizon, deadline_years, quantile
from dragmodel.decay.flight import Track
from dragmodel.decay.orbit import MeanOrbit
from dragmodel.earth.geodetic import itrf_to_geodetic
from dragmodel.earth.state import State
from dragmodel.earth.time import JD_OF_DAY_ZERO, Epoch
from dragmodel.errors import Diagnostic, DragModelError, RangeError
from dragmodel.spacecraft.body import Body
from dragmodel.units import DAY, YEAR, Numeric

if TYPE_CHECKING:
    from astropy.time import Time

RULE_YEARS = (5, 25)
PERCENTILES = (5, 25, 50, 75, 95)
_TIMING_ERROR = 0.2
"""The usual allowance for the time of an uncontrolled re-entry, as a share of the time that is left."""
_LAST_SPEED_KM_S, _HALF_REVOLUTION_KM = 7.8, 20_000.0
_ELEMENTS = ("perigee_km", "apogee_km", "inclination_deg", "raan_deg", "argp_deg")
_COMPARED = (
    "reentry_utc",
    "lifetime_days",
    "years_after_mission",
    "delta_v_m_s",
    "propellant_kg",
    "coefficient_source",
)


@dataclass(frozen=True, eq=False)
class Lifetime:
    """When an orbit comes down, and what that rests on. Days and years count from the start, unless their name differs.

    Parameters
    ----------
    name : str
        The object's, if the input has one.
    orbit : MeanOrbit
        At the start.
    body : Body
        At the start, with any fitted coefficient.
    coefficient_source : str
        Where the drag comes from: "given", "stated" (by the orbit's file), "fitted", "calibrated", "bstar" or
        "assumed" (the atmosphere's default Cd).
    atmosphere : Atmosphere
        With the weather that was used.
    scenario : str
        That weather's name.
    indices : str
        Whether the indices after the start, or after `as_of`, were observed, forecast or constant.
    as_of : Epoch or None
        The time after which data were ignored.
    horizon_years : float
        How long the run could last.
    reentry_alt_km : float
        The geodetic height at which it ends.
    track : Track
        The mean ``perigee_km`` and ``apogee_km`` at so many ``days``.
    calibration : Calibration or None
        The fit to the element sets, if there was one.
    ensemble : Ensemble or None
        The Monte Carlo samples, if any were asked for.
    assumptions : tuple of Diagnostic
        The same text as the warning.
    budget : Budget or None
        The mission as it was flown: its ``phases``, its ``years`` of station-keeping, its ``disposal``, the
        ``peak_drag_n``, and the ``dry_days`` of its tank. None without a mission.
    sources : tuple of (str, str)
        The name and SHA-256 of each file behind the orbit, the spacecraft, the forces and the weather.

    Examples
    --------
    >>> result = dm.lifetime(dm.MeanOrbit(400, 51.6, "2012-01-01"), dm.Cannonball(mass_kg=100, area_m2=1))
    >>> result.reentry_utc[:7], result.comes_down_within(5), result.indices
    ('2012-08', True, 'observed')
    """

    name: str
    orbit: MeanOrbit
    body: Body
    coefficient_source: str
    atmosphere: Atmosphere
    scenario: str
    indices: str
    as_of: Epoch | None
    horizon_years: float
    reentry_alt_km: float
    track: Track
    calibration: Calibration | None
    ensemble: Ensemble | None
    assumptions: tuple[Diagnostic, ...]
    budget: Budget | None = None
    sources: tuple[tuple[str, str], ...] = ()
    _run_nrlmsise00: Callable[[], Lifetime] | None = field(default=None, repr=False)

    @cached_property
    def nrlmsise00(self) -> Lifetime:
        """The nominal run under plain NRLMSISE-00, which regulators' tools use. It is computed when first read.

        The weather and the mission are the same. An assumed Cd is 2.2, a calibration is repeated, and a fitted Cd is
        converted so that it gives the drag that was measured.
        """
        return self if self._run_nrlmsise00 is None else self._run_nrlmsise00()

    @property
    def lifetime_days(self) -> float | None:
        """From the start to the re-entry; None if it is still in orbit at the horizon."""
        return self.track.lifetime_days

    @property
    def lifetime_years(self) -> float | None:
        """The same in years of 365.25 days."""
        return None if self.lifetime_days is None else self.lifetime_days * DAY / YEAR

    @property
    def years_after_mission(self) -> float | None:
        """From the mission's end to the re-entry; negative if that comes first. None without either."""
        if self.budget is None or self.lifetime_days is None:
            return None
        return (self.lifetime_days - self.budget.end_days) * DAY / YEAR

    @property
    def delta_v_m_s(self) -> float | None:
        """Of the mission's station-keeping, disposal and other manoeuvres. None without a mission."""
        return None if self.budget is None else self.budget.delta_v_m_s

    @property
    def propellant_kg(self) -> float | None:
        """What that delta-v takes. None without a mission, or without its specific impulse."""
        return None if self.budget is None else self.budget.propellant_kg

    @property
    def reentry_utc(self) -> str | None:
        """The time of the re-entry as ISO 8601 text, or None."""
        return self.date_after(self.lifetime_days)

    @property
    def reentry_time(self) -> Time | None:
        """The same as an astropy `Time`."""
        return None if self.lifetime_days is None else (self.orbit.epoch + self.lifetime_days * DAY).to_astropy()

    @property
    def final_orbit(self) -> MeanOrbit | None:
        """The mean orbit at the horizon, from which another run can go on. None after a re-entry."""
        return None if self.track.reentered else self.track.end.mean_orbit()

    @property
    def final(self) -> State:
        """The osculating state at the re-entry or the horizon. Its place along the orbit is no prediction."""
        return self.track.end.state or self.track.end.mean_orbit().state()

    @property
    def reentry_position(self) -> tuple[float, float] | None:
        """The geodetic latitude and longitude, in degrees, at `reentry_alt_km`. Read it with `position_caveat`."""
        if not self.track.reentered:
            return None
        state = self.final
        days = (JD_OF_DAY_ZERO, float(state.epoch.utc) / DAY)  # UTC stands in for TT and UT1, to 0.004 degrees
        latitude, longitude, _ = itrf_to_geodetic(erfa.c2t00b(*days, *days, 0.0, 0.0) @ state.r)
        return math.degrees(latitude), math.degrees(longitude)

    @property
    def position_caveat(self) -> str | None:
        """How little `reentry_position` says, in a sentence."""
        if self.lifetime_days is None:
            return None
        along_track = _TIMING_ERROR * self.lifetime_days * DAY * _LAST_SPEED_KM_S
        if along_track < _HALF_REVOLUTION_KM:
            rounded = float(f"{along_track:.1g}")
            return f"uncertain by about {rounded:,.0f} km along the track, and debris flies on beyond it"
        reach = min(self.orbit.inclination_deg, 180 - self.orbit.inclination_deg)
        return (
            "no prediction: the time is too uncertain, and the real re-entry may be anywhere within about "
            f"{reach:.0f} degrees of the equator"
        )

    @property
    def ballistic_coefficient(self) -> float | None:
        """Cd A / m at the start, in m^2/kg; None for a body whose drag coefficient changes along the way."""
        return ballistic_coefficient(self.body)

    def date_after(self, days: float | None) -> str | None:
        """The date of a day of the run, such as a percentile of the ensemble.

        Parameters
        ----------
        days : float or None
            From the start.

        Returns
        -------
        str or None
            UTC as ISO 8601 text; None for None.
        """
        return None if days is None else str((self.orbit.epoch + days * DAY).iso(0))

    def comes_down_within(self, years: Numeric, after_mission: bool = False) -> bool:
        """Whether the nominal run is down in time. The ensemble gives a probability.

        Parameters
        ----------
        years : float
            The time allowed, from the start.
        after_mission : bool
            Whether it counts from the mission's end instead, as disposal rules do.

        Returns
        -------
        bool
            It is an error if the time is beyond the horizon and the orbit was still up there.
        """
        limit = deadline_years(years, None if self.budget is None else self.budget.end_days, after_mission)
        if self.lifetime_years is None and limit > self.horizon_years:
            raise beyond_horizon(limit, self.horizon_years)
        return self.lifetime_years is not None and self.lifetime_years <= limit

    def summary(self) -> dict[str, Any]:
        """Plain values, as ``--json`` prints them. What lies beyond the horizon, or needs a mission, is None."""
        budget, last, position = self.budget, self.final_orbit, self.reentry_position
        summary: dict[str, Any] = {
            "name": self.name,
            "start_utc": self.orbit.epoch.iso(3),
            "reentry_utc": self.reentry_utc,
            "lifetime_days": self.lifetime_days,
            "horizon_years": self.horizon_years,
            "reentry_alt_km": self.reentry_alt_km,
            **{name: getattr(self.orbit, name) for name in _ELEMENTS},
            "assumed_angles": list(self.orbit.assumed),
            "ballistic_coefficient_m2_kg": self.ballistic_coefficient,
            "cd": self.body.cd,
            "coefficient_source": self.coefficient_source,
            "model": self.atmosphere.name,
            "scenario": self.scenario,
            "indices": self.indices,
            "as_of_utc": None if self.as_of is None else self.as_of.iso(3),
            **self._verdicts("within", self.comes_down_within),
            "mission_end_utc": budget and self.date_after(budget.end_days),
            **{name: getattr(self, name) for name in ("years_after_mission", "delta_v_m_s", "propellant_kg")},
            "mission": budget and budget.summary(self.orbit.epoch),
            "final_orbit": last and {"utc": last.epoch.iso(3)} | {name: getattr(last, name) for name in _ELEMENTS},
            "reentry_position": position
            and {"lat_deg": position[0], "lon_deg": position[1], "caveat": self.position_caveat},
            "nrlmsise00": self._summarise_nrlmsise00(),
            "calibration": None,
            "monte_carlo": self.ensemble and self._of_samples(self.ensemble),
            "assumptions": list(self.assumptions),
            "inputs": [{"name": name, "sha256": digest} for name, digest in self.sources],
        }
        if (fit := self.calibration) is not None:
            counts = {name: getattr(fit, name) for name in ("relative_error", "sets_used", "sets_rejected")}
            summary["calibration"] = {"cd": self.body.cd, **counts, "manoeuvres_utc": list(fit.manoeuvres)}
        return summary

    def __repr__(self) -> str:
        if self.lifetime_days is None:
            return f"Lifetime(still in orbit after {self.horizon_years:g} years; {self.scenario})"
        after = "" if self.budget is None else f", {self.years_after_mission:.2f} years after the mission"
        return f"Lifetime(re-entry {self.reentry_utc} UTC, after {self.lifetime_days:.1f} days{after}; {self.scenario})"

    def _summarise_nrlmsise00(self) -> dict[str, Any]:
        try:
            run = self.nrlmsise00
        except DragModelError as error:
            return {"error": str(error)}
        return {
            **{name: getattr(run, name) for name in _COMPARED},
            "ballistic_coefficient_m2_kg": run.ballistic_coefficient,
            "cd": run.body.cd,
            **run._verdicts("within", run.comes_down_within),
        }

    def _verdicts(self, prefix: str, answer: Callable[[float, bool], Any]) -> dict[str, Any]:
        verdicts: dict[str, Any] = {}
        for suffix, after_mission in (("", False), ("_of_mission_end", True)):
            for years in RULE_YEARS:
                try:
                    verdict = None if after_mission and self.budget is None else answer(years, after_mission)
                except RangeError:
                    verdict = None
                verdicts[f"{prefix}_{years}_years{suffix}"] = verdict
        return verdicts

    def _of_samples(self, ensemble: Ensemble) -> dict[str, Any]:
        def percentiles(name: str) -> dict[str, float | None]:
            return {str(percent): ensemble.percentile(percent, name) for percent in PERCENTILES}

        def dates(name: str) -> dict[str, str | None]:
            return {percent: self.date_after(days) for percent, days in percentiles(name).items()}

        summary = {
            "samples": len(ensemble.lifetime_days),
            **{name: getattr(ensemble, name) for name in ("seed", "ballistic_spread", "random_sun")},
            "drawn_angles": list(ensemble.drawn_angles),
            "lifetime_days": percentiles("lifetime_days"),
            "reentry_utc": dates("lifetime_days"),
            **self._verdicts("probability_within", ensemble.probability_within),
        }
        if ensemble.dry_days is not None:
            for name in ("years_after_mission", "delta_v_m_s", "propellant_kg", "peak_drag_n", "height_lost_km"):
                summary[name] = percentiles(name)
            summary |= {
                "tank_dry_utc": dates("dry_days"),
                "probability_dry": float((ensemble.dry_days < math.inf).mean()),
            }
            for name in YEARLY_VALUES:
                values = getattr(ensemble, name)
                summary[name] = None if values is None else {str(p): quantile(values, p).tolist() for p in PERCENTILES}
        return summary


def ballistic_coefficient(body: Body) -> float | None:
    return None if body.physical else body.cd * body.area_m2 / body.mass_kg
