"""The samples of a Monte Carlo run, and their percentiles."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dragmodel.errors import InputError, RangeError
from dragmodel.units import DAY, YEAR, Floats, Numeric, as_array, as_choice, as_number, as_positive

FRACTIONS = 1 - np.linspace(1.0, 0.0, 41) ** 1.5
"""Of a sample's life, at which its heights are kept."""
MISSION_VALUES = ("delta_v_m_s", "propellant_kg", "peak_drag_n", "dry_days", "height_lost_km")
YEARLY_VALUES = ("yearly_delta_v_m_s", "yearly_propellant_kg")


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The samples of a Monte Carlo run. Each array has a value, or a row, for each.

    Attributes
    ----------
    lifetime_days : ndarray
        Infinite for a sample that is still in orbit at the horizon.
    seed : int
        A sample depends only on this and its own number.
    ballistic_spread : float
        The standard deviation of the logarithm of Cd A / m.
    random_sun : bool
        Whether the samples ran under solar cycles of their own.
    horizon_years : float
        How long a sample could last.
    drawn_angles : tuple of str
        The orbit's angles that were not given, and that each sample drew.
    mission_days : float or None
        From the start to the mission's end. It and the rest are None without a mission.
    delta_v_m_s, propellant_kg, peak_drag_n, height_lost_km : ndarray or None
        As in the result's `budget`, and None where they are None there.
    dry_days : ndarray or None
        When the tank ran dry; infinite if it never did.
    yearly_delta_v_m_s, yearly_propellant_kg : ndarray or None
        The station-keeping, with a column for each year from the start.
    """

    lifetime_days: Floats
    seed: int
    ballistic_spread: float
    random_sun: bool
    horizon_years: float
    _floor_km: float
    _heights_km: Floats
    drawn_angles: tuple[str, ...] = ()
    mission_days: float | None = None
    delta_v_m_s: Floats | None = None
    propellant_kg: Floats | None = None
    peak_drag_n: Floats | None = None
    dry_days: Floats | None = None
    height_lost_km: Floats | None = None
    yearly_delta_v_m_s: Floats | None = None
    yearly_propellant_kg: Floats | None = None

    @property
    def years_after_mission(self) -> Floats | None:
        """From the mission's end to each re-entry."""
        return None if self.mission_days is None else (self.lifetime_days - self.mission_days) * (DAY / YEAR)

    def percentile(self, percent: Numeric, of: str = "lifetime_days") -> float | None:
        """The value that so many percent of the samples do not exceed.

        Parameters
        ----------
        percent : float
            From 0 to 100.
        of : str
            "lifetime_days", "years_after_mission", "delta_v_m_s", "propellant_kg", "peak_drag_n", "dry_days" or
            "height_lost_km".

        Returns
        -------
        float or None
            None if that lies beyond the horizon, never happens, or is not known of this run.
        """
        values = getattr(self, as_choice(of, ("lifetime_days", "years_after_mission", *MISSION_VALUES), "of"))
        percent = as_number(percent, "", "percent", 0.0, 100.0)
        value = np.inf if values is None else float(quantile(values, percent))
        return value if np.isfinite(value) else None

    def probability_within(self, years: Numeric, after_mission: bool = False) -> float:
        """The share of the samples that came down in time.

        Parameters
        ----------
        years : float
            The time allowed, from the start.
        after_mission : bool
            Whether it counts from the mission's end instead.

        Returns
        -------
        float
            From 0 to 1. It is an error if the time is beyond the horizon and some sample was still up there.
        """
        limit = deadline_years(years, self.mission_days, after_mission)
        if limit > self.horizon_years and not np.isfinite(self.lifetime_days).all():
            raise beyond_horizon(limit, self.horizon_years)
        return float(np.mean(self.lifetime_days <= limit * YEAR / DAY))

    def heights_km(self, days: Numeric, percent: Numeric) -> tuple[Floats, Floats]:
        """Percentiles of the mean heights. Samples that are down count at the re-entry height.

        Parameters
        ----------
        days : array_like
            From the start.
        percent : float or array_like
            From 0 to 100.

        Returns
        -------
        perigee_km, apogee_km : ndarray
            With a row for each percentile.
        """
        times, percent = as_array(days, "d", "days"), as_array(percent, "", "percent", 0.0, 100.0)
        spans = np.minimum(self.lifetime_days, self.horizon_years * YEAR / DAY)
        curves = [
            [
                np.where(times > life, self._floor_km, np.interp(times, kept_days(span, self.mission_days), row))
                for row in rows
            ]
            for life, span, rows in zip(self.lifetime_days, spans, self._heights_km, strict=True)
        ]
        perigee, apogee = (quantile(heights, percent) for heights in np.swapaxes(curves, 0, 1))
        return perigee, apogee

    def __repr__(self) -> str:
        days = ("beyond the horizon" if (d := self.percentile(p)) is None else f"{d:.1f}" for p in (5, 50, 95))
        return f"Ensemble({len(self.lifetime_days)} samples; days at 5, 50 and 95%: {', '.join(days)})"


def kept_days(span: float, mission_days: float | None) -> Floats:
    """When the heights of a sample that lasts `span` days are kept. A mission and what follows it each get a set."""
    if mission_days is None:
        return span * FRACTIONS
    end = min(max(mission_days, 0.0), span)
    return np.concatenate([end * FRACTIONS, end + (span - end) * FRACTIONS])


def deadline_years(years: Numeric, mission_days: float | None, after_mission: bool) -> float:
    """From the run's start."""
    if after_mission and mission_days is None:
        raise InputError("after_mission needs a run with a mission, such as mission=Mission(years=3)")
    return as_positive(years, "yr", "years") + ((mission_days or 0.0) * DAY / YEAR if after_mission else 0.0)


def beyond_horizon(years: float, horizon_years: float) -> RangeError:
    return RangeError(f"{years:g} years from the start is beyond the run's horizon of {horizon_years:g} years")


def quantile(values: Any, percent: Any) -> Floats:
    """A sample's own value, since an infinite one cannot be interpolated."""
    return np.quantile(values, percent / 100, axis=0, method="inverted_cdf")
