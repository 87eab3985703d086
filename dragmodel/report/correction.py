"""The plot of a correction."""

from __future__ import annotations  # inspect.signature would evaluate the names under TYPE_CHECKING

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from dragmodel.atmosphere import Correction
from dragmodel.earth.time import Epoch
from dragmodel.errors import InputError
from dragmodel.report.plotting import COLOURS, label_dates, literal, new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEIGHTS_KM = np.arange(150.0, 901.0, 25.0)
_TICKS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0])


def plot_correction(correction: Correction, path: str | os.PathLike[str] | None = None) -> Figure:
    """Plot a correction through time: at the height of its sources, with its uncertainty, and at every height.

    Both panels show the mean over the globe. The times with no data, in which the correction fades, are shaded.

    Parameters
    ----------
    correction : Correction
        From `assimilate` or `read_correction`.
    path : str or path, optional
        A PNG, SVG or PDF file to save the plot in.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> air, time = dm.NRLMSISE00(), np.arange("2024-03-01", "2024-03-02", 300, "M8[s]")
    >>> place = {"time": time, "lat_deg": 0, "lon_deg": 0, "alt_km": 400}
    >>> correction = dm.assimilate(air, [place | {"rho": 1.3 * air.at(**place).rho}])
    >>> dm.plot_correction(correction).axes[0].get_ylabel()
    'Factor at 400 km'
    """
    if not isinstance(correction, Correction):
        raise InputError(f"correction must be what assimilate or read_correction returns, not {correction!r:.80}")
    figure, (line, heights) = new_figure(2, size=(9.0, 6.0), sharex=True)
    dates = correction.time.datetime64
    _factor(line, correction, dates)
    _by_height(heights, correction, dates)
    label_dates(heights)
    heights.set(xlim=dates[[0, -1]], xlabel="Time (UTC)")
    names = [source.name for source in correction.sources]
    origin = literal(", ".join(names)) if len(names) <= 2 else f"{len(names)} sources"
    figure.suptitle(f"Density over {literal(correction.model)}'s, from {origin}", fontsize=11, wrap=True)
    if path is not None:
        save_figure(figure, path)
    return figure


def _factor(axes: Any, correction: Correction, dates: Any) -> None:
    factor, spread = correction.factor, np.exp(2 * correction.sigma)
    edges = Epoch.from_utc(correction._stored.covered.ravel()).datetime64
    for number, (first, last) in enumerate(np.r_[dates[:1], edges, dates[-1:]].reshape(-1, 2)):
        axes.axvspan(first, last, color="#000000", alpha=0.06, linewidth=0, label=None if number else "No data")
    axes.fill_between(
        dates, factor / spread, factor * spread, color=COLOURS[0], alpha=0.25, linewidth=0, label="2 sigma"
    )
    axes.axhline(1.0, color=COLOURS[-1], linewidth=0.8)
    axes.plot(dates, factor, color=COLOURS[0], linewidth=1.2, label="Correction")
    axes.set(yscale="log", ylabel=f"Factor at {correction.alt_km:.0f} km")
    _plain_ticks(axes.yaxis, *axes.get_ylim())
    axes.legend(ncols=3, fontsize=9, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1.0))


def _by_height(axes: Any, correction: Correction, dates: Any) -> None:
    from matplotlib.colors import LogNorm

    factors = np.array([correction._global_mean(height).factor for height in _HEIGHTS_KM])
    limit = max(factors.max(), 1 / factors.min(), 1.12)
    colours = {"cmap": "RdBu_r", "norm": LogNorm(1 / limit, limit), "shading": "gouraud", "rasterized": True}
    bar = axes.figure.colorbar(axes.pcolormesh(dates, _HEIGHTS_KM, factors, **colours), label="Factor", pad=0.015)
    _plain_ticks(bar.ax.yaxis, 1 / limit, limit)
    marks = np.unique(np.round([source.alt_km for source in correction.sources]))
    style = {"marker": ">", "linestyle": "", "color": COLOURS[-1], "markersize": 5}
    axes.plot(np.full(len(marks), 0.006), marks, transform=axes.get_yaxis_transform(), **style)
    axes.set(ylabel="Height (km); \N{BLACK RIGHT-POINTING SMALL TRIANGLE} a source", ylim=_HEIGHTS_KM[[0, -1]])


def _plain_ticks(axis: Any, low: float, high: float) -> None:
    """On a logarithmic axis."""
    ticks = _TICKS[(low <= _TICKS) & (high >= _TICKS)]
    if high / low > 4:
        ticks = ticks[~np.isin(ticks, (0.4, 0.6, 0.8, 0.9, 1.1, 1.25))]
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_ticks([], minor=True)
