"""A plot of the space weather: what was observed, and what is forecast."""

from typing import TYPE_CHECKING

import numpy as np

from dragmodel.earth.calendar import ONE_DAY
from dragmodel.earth.time import utc_seconds
from dragmodel.errors import InputError
from dragmodel.report.plotting import COLOURS, label_dates, literal, new_figure
from dragmodel.weather import SpaceWeather

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_weather(weather: SpaceWeather) -> Figure:
    """F10.7 with its 81-day mean, over the daily Ap, for the whole span."""
    if weather.span is None:
        raise InputError(f"this weather is {weather.name}, so it has no span to plot")
    first, last = weather.span
    days = np.arange(first, last + ONE_DAY, ONE_DAY)
    utc = utc_seconds(days)
    observed = days <= (first - ONE_DAY if weather.last_observed is None else weather.last_observed)

    figure, (flux, activity) = new_figure(2, size=(9.0, 5.0), sharex=True, height_ratios=(2, 1))
    for chosen, label, colour in ((observed, "Observed", COLOURS[0]), (~observed, "Forecast", COLOURS[1])):
        if chosen.any():
            faint = {"color": colour, "linewidth": 0.5, "linestyle": "-"}
            flux.plot(days[chosen], weather.f107.at(utc[chosen]), alpha=0.35, **faint)
            mean = weather.f107_mean().at(utc[chosen])
            flux.plot(days[chosen], mean, color=colour, linewidth=1.3, linestyle="-", label=label)
            activity.plot(days[chosen], weather.ap_daily.at(utc[chosen]), **faint)
    flux.set_title(literal(weather.name), fontsize=11, loc="left")
    flux.set_ylabel("F10.7, daily and 81-day mean (sfu)")
    flux.legend(loc="upper right", ncols=2, frameon=False)
    activity.set_ylabel("Daily Ap")
    activity.set_ylim(bottom=0)
    activity.margins(x=0)
    flux.margins(x=0)
    label_dates(activity)
    return figure
