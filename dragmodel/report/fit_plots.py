"""The pictures of a fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dragmodel.earth.time import Epoch
from dragmodel.estimation import Fit, Prediction, RetrievedDensity
from dragmodel.report.fit_summary import AXES, residual_columns
from dragmodel.report.plotting import COLOURS, label_dates, new_figure
from dragmodel.units import HOUR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INDEX_SAMPLES = 2000


def residual_figure(fit: Fit) -> Figure:
    """What was left out is marked along the top, where it does not set the scale."""
    columns, times, used = residual_columns(fit), fit.data.epoch.datetime64, fit.used
    marks = [(burn.epoch, "--") for burn in fit.manoeuvres] + [(burn.epoch, "--") for burn in fit.burns]
    marks += [(step.epoch, ":") for step in fit.steps]
    figure, panels = new_figure(len(columns), size=(8.0, 0.8 + 1.4 * len(columns)), sharex=True)
    for axes, (name, unit), values, colour in zip(panels, columns, fit.residuals.T, COLOURS, strict=False):
        axes.plot(times[used], values[used], ".", markersize=1.5 if len(times) > 500 else 4, color=colour)
        axes.plot(
            times[~used], np.full(len(times), 0.97)[~used], "kx", markersize=3, transform=axes.get_xaxis_transform()
        )
        axes.set_ylabel(f"{name}, {unit}")
        for event, style in marks:
            axes.axvline(event.datetime64, color=COLOURS[-1], linestyle=style, linewidth=0.8)
    label_dates(panels[-1])
    return figure


def drag_figure(fit: Fit, density: RetrievedDensity | None) -> Figure:
    """Cd, or the density and its scale, above the indices that the atmosphere took."""
    edges = fit.cd_edges
    samples = edges[0] + np.linspace(0.0, edges[-1] - edges[0], _INDEX_SAMPLES)
    series = fit.given_drag.atmosphere._series
    indices = {label: series[name] for name, label in (("f107", "F10.7, sfu"), ("ap", "ap")) if name in series}
    if (weather := fit.given_drag.atmosphere.weather) is not None:
        indices["ap"] = weather.ap
    heights = [2] * (2 if density else 1) + [1] * len(indices)
    figure, panels = new_figure(len(heights), size=(8.0, 0.8 + 0.95 * sum(heights)), sharex=True, height_ratios=heights)
    if density:
        _spans(panels[0], edges, density.model_rho, None, COLOURS[1], "model")
        _spans(panels[0], edges, density.rho, density.rho_sigma, COLOURS[0], "from the orbit")
        panels[0].set_ylabel("mean density, kg/m$^3$")
        panels[0].legend(fontsize=9)
        _spans(panels[1], edges, density.scale, density.scale_sigma, COLOURS[0])
        panels[1].set_ylabel("scale on the model")
    else:
        _spans(panels[0], edges, fit.cd, fit.cd_sigma, COLOURS[0], "mean")
        if fit._has_process_noise:
            revolutions, values, sigmas = fit._compute_cd_by_revolution()
            _spans(panels[0], revolutions, values, sigmas, COLOURS[1], "each revolution")
            panels[0].legend(fontsize=9)
        panels[0].set_ylabel("Cd")
    for axes, (label, index) in zip(panels[len(heights) - len(indices) :], indices.items(), strict=True):
        axes.plot(samples.datetime64, index.at(samples.utc), color=COLOURS[-1], linewidth=1)
        axes.set_ylabel(label)
        if label == "ap":
            axes.set_ylim(-0.5, max(10.0, axes.get_ylim()[1]))
    label_dates(panels[-1])
    return figure


def prediction_figure(prediction: Prediction) -> Figure:
    start = prediction.ephemeris.epoch[0]
    hours, scored = (prediction.ephemeris.epoch - start) / HOUR, (prediction.error_epoch - start) / HOUR
    figure, panels = new_figure(3, size=(8.0, 5.0), sharex=True)
    for axes, name, sigma, errors, colour in zip(
        panels, AXES, prediction.sigma_m.T, prediction.errors.T, COLOURS, strict=False
    ):
        axes.fill_between(hours, -sigma, sigma, color=colour, alpha=0.2, linewidth=0)
        axes.plot(scored, errors, ".", markersize=1.5 if len(scored) > 100 else 6, color=colour)
        axes.set_ylabel(f"{name}, m")
    panels[-1].set_xlabel("hours after the fit's end")
    return figure


def _spans(axes: Any, edges: Epoch, values: Any, sigma: Any, colour: str, label: str | None = None) -> None:
    times, levels = np.repeat(edges.datetime64, 2)[1:-1], np.repeat(values, 2)
    axes.plot(times, levels, color=colour, label=label)
    if sigma is not None:
        spread = np.repeat(sigma, 2)
        axes.fill_between(times, levels - spread, levels + spread, color=colour, alpha=0.2, linewidth=0)
