"""`dragmodel weather`: see the indices in use, and bring them up to date."""

from typing import Annotated, Any

import numpy as np
import typer

from dragmodel.cli.destinations import check_destinations
from dragmodel.cli.options import JsonFlag, option
from dragmodel.cli.output import print_fields, print_json
from dragmodel.earth.calendar import DAY_ZERO, ONE_DAY
from dragmodel.errors import InputError
from dragmodel.report.plotting import image_format, save_figure
from dragmodel.report.weather import plot_weather
from dragmodel.weather import SpaceWeather
from dragmodel.weather.scenarios import SCENARIOS
from dragmodel.weather.store import data_folder
from dragmodel.weather.update import update_weather

_STALE_DAYS = 7


def show(
    file: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="A file of indices. Default: the record in use.")
    ] = None,
    weather_file: Annotated[str | None, option("--weather", "FILE", "The same as FILE.")] = None,
    as_of: Annotated[str | None, option("--as-of", "TIME", "Cut the record at this time, and forecast.")] = None,
    scenario: Annotated[str | None, option("--scenario", "NAME", f"Add a future: {SCENARIOS}.")] = None,
    plot: Annotated[str | None, option("--plot", "OUT.png", "Plot the indices, as PNG, SVG or PDF.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the indices' source, spans and age.

    Example:
      dragmodel weather show --plot weather.png
    """
    if file is not None and weather_file is not None:
        raise InputError("FILE and --weather are the same thing: give one of them")
    if plot is not None:
        image_format(plot)
    source = weather_file if file is None else file
    check_destinations(plot)
    weather = SpaceWeather.current() if source is None else SpaceWeather.from_file(source)
    if as_of is not None:
        weather = weather.as_of(as_of)
    if scenario is not None:
        weather = weather.extended(scenario)
    if plot is not None:
        save_figure(plot_weather(weather), plot)
    summary = _summary(weather)
    if as_json:
        print_json(summary)
    else:
        print_fields(_fields(summary, advise=source is None and as_of is None) | {"Plot": plot})


def update(
    url: Annotated[str | None, option("--url", "URL", "Fetch this file of indices, in place of CelesTrak's.")] = None,
    timeout: Annotated[float, option("--timeout", "SECONDS", "Give up after this long. Default: 60.")] = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Fetch the current indices.

    They go into your data folder, which DRAGMODEL_DATA_DIR can move. A bad reply leaves the old data whole. CelesTrak
    is asked at most once in three hours.

    Example:
      dragmodel weather update --timeout 30
    """
    result = update_weather(url, timeout)
    summary = _summary(result.weather)
    if as_json:
        print_json({"stored": result.stored, "message": result.message} | summary)
    else:
        print_fields({"Update": result.message} | _fields(summary, advise=False))


def _summary(weather: SpaceWeather) -> dict[str, Any]:
    assert weather.span is not None  # no command here makes constant weather
    (first, last), observed = weather.span, weather.last_observed
    predicted_from = first if observed is None else observed + ONE_DAY
    return {
        "source": weather.name,
        "observed": None if observed is None else [str(first), str(observed)],
        "predicted": [str(predicted_from), str(last)] if predicted_from <= last else None,
        "age_days": None if observed is None else (np.datetime64("today") - observed).astype(int),
        "assumptions": weather.assumptions((np.arange(first, last + ONE_DAY, ONE_DAY) - DAY_ZERO).astype(np.int64)),
        "data_folder": str(data_folder()),
    }


def _fields(summary: dict[str, Any], advise: bool) -> dict[str, Any]:
    age = summary["age_days"]
    advice = "; `dragmodel weather update` fetches newer indices" if advise and age and age > _STALE_DAYS else ""
    return {
        "Source": summary["source"],
        "Observed": " to ".join(summary["observed"] or ["none"]),
        "Predicted": " to ".join(summary["predicted"] or ["none"]),
        "Age": None if age is None else f"{age} days since the last observed day{advice}",
        "Data folder": summary["data_folder"],
    } | {f"Note {number}": text for number, text in enumerate(summary["assumptions"], 1)}
