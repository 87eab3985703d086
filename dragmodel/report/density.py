"""Plots of density: profiles, series and maps, with models side by side."""

from __future__ import annotations  # inspect.signature would evaluate the names under TYPE_CHECKING

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dragmodel.atmosphere.grid import AirGrid
from dragmodel.earth.time import Epoch
from dragmodel.errors import InputError
from dragmodel.report.plotting import label_dates, literal, new_figure, save_figure
from dragmodel.units import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXIS_LABELS = {"time": "Time (UTC)", "alt_km": "Height (km)", "lat_deg": "Latitude (°)", "lon_deg": "Longitude (°)"}
_HELD = {"alt_km": "{:g} km", "lat_deg": "latitude {:g}°", "lon_deg": "longitude {:g}°"}
_LEFT_TO_UP = ("time", "lon_deg", "lat_deg", "alt_km")
"""Of two quantities, the earlier runs along the x axis."""
_DENSITY = "Density (kg/m³)"
_WIDEST_LINEAR_RATIO = 20.0


def plot_density(
    grids: AirGrid | Mapping[str, AirGrid], path: str | os.PathLike[str] | None = None, *, mean: bool = False
) -> Figure:
    """Plot the density over a grid: as lines where it varies along one axis, and as maps where along two.

    Parameters
    ----------
    grids : AirGrid, or dict of str to AirGrid
        One grid, or the same grid from several models, by name.
    path : str or path, optional
        A PNG, SVG or PDF file to save the plot in.
    mean : bool
        Whether to plot `AirGrid.mean_rho`, the mean over the latitudes and longitudes.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> profile = dm.air_grid(dm.NRLMSISE00(), "2024-03-01", 0, 0, np.arange(200, 801, 50))
    >>> dm.plot_density(profile).axes[0].get_ylabel()
    'Height (km)'
    """
    named = {"": grids} if isinstance(grids, AirGrid) else grids
    if not isinstance(named, Mapping) or not named or not all(isinstance(grid, AirGrid) for grid in named.values()):
        raise InputError(f"grids must be what air_grid returns, or a dict of those by name, not {grids!r:.80}")
    axes, *others = (_axes_of(grid, mean) for grid in named.values())
    if not all(np.array_equal(axes[name], other[name]) for other in others for name in axes):
        raise InputError("grids in one plot must have the same times, heights, latitudes and longitudes")
    varying = {name: values for name, values in axes.items() if values.size > 1}
    densities = {name: np.squeeze(grid.mean_rho if mean else grid.air.rho) for name, grid in named.items()}
    if len(varying) not in (1, 2):
        raise InputError(f"a plot needs a range of one or two of {', '.join(axes)}, but this has {len(varying)}")
    figure = _lines(varying, densities) if len(varying) == 1 else _maps(varying, densities)
    held = [_held(name, values) for name, values in axes.items() if name not in varying]
    figure.suptitle(", ".join(held + ["mean over latitude and longitude"] * mean), fontsize=11)
    if path is not None:
        save_figure(figure, path)
    return figure


def plot_along_track(time: Epoch, densities: Mapping[str, Floats]) -> Figure:
    """Each model's density at scattered points, against their time; against their order if the times do not rise."""
    if np.all(np.diff(time.tai_ns) > 0):
        return _lines({"time": time.datetime64}, densities)
    return _lines({"Point": np.arange(1, len(time) + 1)}, densities)


def _axes_of(grid: AirGrid, mean: bool) -> dict[str, Any]:
    place = {} if mean else {"lat_deg": grid.lat_deg, "lon_deg": grid.lon_deg}
    return {"time": np.asarray(grid.time.datetime64), "alt_km": grid.alt_km, **place}


def _held(name: str, values: Any) -> str:
    value = values.flat[0]
    return f"{np.datetime_as_string(value, 'm').replace('T', ' ')} UTC" if name == "time" else _HELD[name].format(value)


def _lines(axis: Mapping[str, Any], densities: Mapping[str, Floats]) -> Figure:
    """With several models, a second panel shows each over the first. Height runs upward."""
    ((name, values),) = axis.items()
    upright, count, order = name == "alt_km", min(len(densities), 2), np.argsort(values)
    if upright:
        figure, panels = new_figure(1, count, size=(3.0 + 3.5 * count, 5.5), sharey=True)
    else:
        figure, panels = new_figure(count, 1, size=(9.0, 2.5 + 2.0 * count), sharex=True)
    reference = next(iter(densities))
    ratios = {
        model: rho / np.where(densities[reference] > 0, densities[reference], np.nan)
        for model, rho in densities.items()
    }
    for panel, curves, label in zip(
        panels, (densities, ratios), (_DENSITY, f"Ratio to {literal(reference)}"), strict=False
    ):
        for model, curve in curves.items():
            along, across = values[order], curve[order]
            panel.plot(*((across, along) if upright else (along, across)), label=literal(model), linewidth=1.3)
        side = "x" if upright else "y"
        panel.set(**{f"{side}label": label, f"{side}scale": "log" if _is_wide(curves) else "linear"})
    (panels[0].set_ylabel if upright else panels[-1].set_xlabel)(_AXIS_LABELS.get(name, name))
    if name == "time":
        label_dates(panels[-1])
    if reference:
        panels[-1 if upright else 0].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure


def _maps(axes: Mapping[str, Any], densities: Mapping[str, Floats]) -> Figure:
    """A panel for each model, on one colour scale."""
    from matplotlib.colors import LogNorm, Normalize

    x, y = sorted(axes, key=_LEFT_TO_UP.index)
    x_order, y_order = np.argsort(axes[x]), np.argsort(axes[y])
    columns = min(len(densities), 2 if len(densities) <= 4 else 3)
    rows = math.ceil(len(densities) / columns)
    figure, panels = new_figure(rows, columns, size=(3.0 + 4.2 * columns, 1.3 + 2.6 * rows))
    scale = (LogNorm if _is_wide(densities) else Normalize)(*_extremes(densities))
    for panel, (model, rho) in zip(panels, densities.items(), strict=False):
        image = (rho if next(iter(axes)) == y else rho.T)[np.ix_(y_order, x_order)]
        mesh = panel.pcolormesh(axes[x][x_order], axes[y][y_order], image, norm=scale, cmap="viridis", rasterized=True)
        panel.grid(False)
        panel.set(xlabel=_AXIS_LABELS[x], ylabel=_AXIS_LABELS[y], ylim=axes[y][y_order[[0, -1]]])
        panel.set_title(literal(model), fontsize=10)
        if x == "time":
            label_dates(panel)
    for unused in panels[len(densities) :]:
        unused.set_axis_off()
    figure.colorbar(mesh, ax=panels, label=_DENSITY)
    return figure


def _extremes(curves: Mapping[str, Floats]) -> tuple[float, float]:
    return min(curve.min() for curve in curves.values()), max(curve.max() for curve in curves.values())


def _is_wide(curves: Mapping[str, Floats]) -> bool:
    least, most = _extremes(curves)
    return 0 < _WIDEST_LINEAR_RATIO * least < most
