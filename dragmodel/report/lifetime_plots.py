"""Plots of a lifetime study."""

from __future__ import annotations  # inspect.signature would evaluate the names under TYPE_CHECKING

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from dragmodel.decay.calibration import Calibration
from dragmodel.decay.catalogue import CatalogueLifetimes
from dragmodel.decay.ensemble import quantile
from dragmodel.decay.monte_carlo import random_sun
from dragmodel.decay.result import RULE_YEARS, Lifetime
from dragmodel.errors import InputError
from dragmodel.report.plotting import COLOURS, label_dates, literal, new_figure, save_figure
from dragmodel.units import DAY, YEAR, Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BAND = (5, 95)
_POINTS = 400
_FUTURES_IN_BAND = 100
_MOST_POINTS = 4000
_LOG_RATIO = 10.0
_NEAR_CIRCULAR_KM = 100.0
"""Closer than this, the two bands would hide each other, so one spans both."""


def plot_lifetime(result: Lifetime, path: str | os.PathLike[str] | None = None) -> Figure:
    """Plot the perigee and apogee against time, with any Monte Carlo band and mission, over the solar flux.

    Parameters
    ----------
    result : Lifetime
        What `lifetime` returned.
    path : str or Path, optional
        Where to save the plot, as PNG, SVG or PDF.

    Returns
    -------
    matplotlib.figure.Figure
        The heights in its first axes, and the flux in its second if the atmosphere follows the Sun.

    Examples
    --------
    >>> result = dm.lifetime(dm.MeanOrbit(350, 51.6, "2012-01-01"), dm.Cannonball(100, 1.0))
    >>> dm.plot_lifetime(result).axes[0].get_ylabel()
    'Mean height (km)'
    """
    if not isinstance(result, Lifetime):
        raise InputError(f"result must be what lifetime returns, not {result!r:.80}")
    has_flux = result.atmosphere.weather is not None
    ratios = [2.4, 1.0][: 1 + has_flux]
    figure, panels = new_figure(len(ratios), size=(9.0, 1.75 * sum(ratios)), sharex=True, height_ratios=ratios)
    days = np.linspace(0.0, _last_day(result), _POINTS)
    _heights(panels[0], result, days)
    if has_flux:
        _flux(panels[1], result, days)
    label_dates(panels[-1])
    if days[-1] > 0:
        panels[-1].set_xlim(*_dates(result, days[[0, -1]]))
    if path is not None:
        save_figure(figure, path)
    return figure


def plot_chance(result: Lifetime) -> Figure:
    """The share of the samples that are down, against time."""
    assert result.ensemble is not None
    figure, (panel,) = new_figure(size=(9.0, 3.0))
    lives = np.sort(result.ensemble.lifetime_days)
    ends = np.r_[0.0, lives[np.isfinite(lives)], min(lives[-1] * 1.03, result.horizon_years * YEAR / DAY)]
    shares = np.minimum(np.arange(len(ends)), len(ends) - 2) / len(lives)
    panel.step(_dates(result, ends), 100 * shares, where="post")
    _mark_rules(panel, result, ends[-1])
    panel.set(ylabel="Samples down (%)", ylim=(0, 102))
    label_dates(panel)
    return figure


def plot_station_keeping(result: Lifetime) -> Figure:
    """The delta-v of each year."""
    assert result.budget is not None
    figure, (panel,) = new_figure(size=(9.0, 2.8))
    years = result.budget.years
    panel.bar([year.year for year in years], [year.delta_v_m_s for year in years], width=0.6, alpha=0.6)
    if result.ensemble is not None and result.ensemble.yearly_delta_v_m_s is not None:
        low, high = quantile(result.ensemble.yearly_delta_v_m_s, np.array(_BAND))
        panel.vlines(np.arange(len(low)) + 1, low, high, color=COLOURS[-1], linewidth=1.5)
    panel.set(xlabel="Year of the mission", ylabel="Delta-v (m/s)")
    panel.locator_params(axis="x", integer=True)
    return figure


def plot_calibration(fit: Calibration) -> Figure:
    figure, (panel,) = new_figure(size=(9.0, 3.2))
    panel.plot(fit.epoch.datetime64, fit.observed_km, "o", markersize=3, label="Element sets")
    panel.plot(fit.epoch.datetime64, fit.modelled_km, linewidth=1.2, label="Fitted decay")
    panel.set(ylabel="Mean height (km)")
    panel.ticklabel_format(axis="y", useOffset=False)
    panel.legend(frameon=False, fontsize=9)
    label_dates(panel)
    return figure


def plot_catalogue(result: CatalogueLifetimes) -> Figure:
    """Each object's lifetime against its perigee."""
    figure, (panel,) = new_figure(size=(9.0, 4.5))
    down = [(row.perigee_km, row.lifetime_days) for row in result.rows if row.lifetime_days]
    perigee, days = np.array(down).reshape(-1, 2).T
    panel.scatter(perigee, days * DAY / YEAR, s=6, linewidths=0, alpha=0.6)
    panel.set(xlabel="Perigee at the start (km)", ylabel="Lifetime (years)", yscale="log" if down else "linear")
    return figure


def _last_day(result: Lifetime) -> float:
    horizon, last = result.horizon_years * YEAR / DAY, float(result.track.days[-1])
    if result.ensemble is not None:
        last = max(last, result.ensemble.percentile(_BAND[1]) or horizon)
    return min(1.03 * last, horizon)


def _dates(result: Lifetime, days: Floats) -> Any:
    return (result.orbit.epoch + days * DAY).datetime64.astype("M8[ms]")


def _heights(panel: Any, result: Lifetime, days: Floats) -> None:
    track = result.track
    kept = np.arange(len(track.days))[:: -max(1, len(track.days) // _MOST_POINTS)]
    panel.plot(_dates(result, track.days[kept]), track.apogee_km[kept], color=COLOURS[1], linewidth=1.2, label="Apogee")
    panel.plot(
        _dates(result, track.days[kept]), track.perigee_km[kept], color=COLOURS[0], linewidth=1.2, label="Perigee"
    )
    if result.ensemble is not None:
        perigee, apogee = result.ensemble.heights_km(days, _BAND)
        bands = [("Apogee", *apogee, COLOURS[1]), ("Perigee", *perigee, COLOURS[0])]
        if track.apogee_km[0] - track.perigee_km[0] < _NEAR_CIRCULAR_KM:
            bands = [("Samples", perigee[0], apogee[1], COLOURS[0])]
        for name, low, high, colour in bands:
            label = f"{name}, {_BAND[0]} to {_BAND[1]}%"
            panel.fill_between(_dates(result, days), low, high, color=colour, alpha=0.16, linewidth=0, label=label)
    _mark_rules(panel, result, days[-1])
    _mark_phases(panel, result)
    if track.apogee_km.max() > _LOG_RATIO * track.perigee_km.max():
        panel.set_yscale("log")
    elif track.reentered:
        panel.set_ylim(bottom=result.reentry_alt_km)
    panel.set(ylabel="Mean height (km)")
    panel.set_title(literal(result.name), fontsize=11)
    panel.legend(frameon=False, fontsize=9, loc="best" if result.budget is None else "lower left")


def _flux(panel: Any, result: Lifetime, days: Floats) -> None:
    weather, start, ensemble = result.atmosphere.weather, result.orbit.epoch, result.ensemble
    assert weather is not None
    utc = start.utc + days * DAY
    panel.plot(_dates(result, days), weather.f107_mean().at(utc), color=COLOURS[2], linewidth=1.2)
    if ensemble is not None and ensemble.random_sun:
        numbers = range(min(len(ensemble.lifetime_days), _FUTURES_IN_BAND))
        fluxes = [random_sun(weather, ensemble.seed, k, start, days[-1] * DAY).f107_mean().at(utc) for k in numbers]
        band = np.percentile(fluxes, _BAND, axis=0)
        panel.fill_between(_dates(result, days), *band, color=COLOURS[2], alpha=0.18, linewidth=0)
    panel.set(ylabel="Mean F10.7 (sfu)")
    panel.set_title(literal(result.scenario), fontsize=9, loc="left")


def _mark_rules(panel: Any, result: Lifetime, last_day: float) -> None:
    end, after = (0.0, "") if result.budget is None else (result.budget.end_days, " after the mission")
    for years in RULE_YEARS:
        if 0 < (day := end + years * YEAR / DAY) < last_day:
            _mark(panel, result, day, f"{years} years{after}", last_day)


def _mark_phases(panel: Any, result: Lifetime) -> None:
    budget, last_day = result.budget, _last_day(result)
    if budget is None:
        return
    if budget.end_days > 0:
        span = _dates(result, np.array([0.0, min(budget.end_days, last_day)]))
        panel.axvspan(*span, color=COLOURS[2], alpha=0.08, linewidth=0, label="Mission")
    events = [(phase.start_days, phase.name) for phase in budget.phases[1:] if phase.start_days != budget.end_days]
    events += [] if budget.dry_days is None else [(budget.dry_days, "tank dry")]
    for day, name in events:
        _mark(panel, result, day, literal(name), last_day)


def _mark(panel: Any, result: Lifetime, day: float, text: str, last_day: float) -> None:
    """An upright line with its label along it, so that neighbours do not collide."""
    date = _dates(result, np.array([day]))[0]
    panel.axvline(date, color=COLOURS[-1], linewidth=0.8, linestyle=":")
    side = {"xytext": (-2, 0), "ha": "right"} if day > last_day / 2 else {"xytext": (3, 0), "ha": "left"}
    place = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", **side}
    panel.annotate(text, (date, 0.5), va="center", rotation=90, fontsize=8, color=COLOURS[-1], **place)
