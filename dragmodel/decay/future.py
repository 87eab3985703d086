"""The space weather of a study: what is taken as known, and the scenario after that."""

from functools import lru_cache

import numpy as np

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError
from dragmodel.textio.unpacking import FilePath
from dragmodel.weather import SpaceWeather


def with_future(
    atmosphere: Atmosphere, scenario: FilePath | None, cut: Epoch | None, until: Epoch | None
) -> Atmosphere:
    """The model on its own record up to `cut`, and then on the scenario, to `until` or for 125 years."""
    if atmosphere.weather is None:
        if scenario is not None:
            raise InputError(f"a scenario has no effect on {atmosphere.name}, which ignores solar activity")
        return atmosphere
    if scenario is None and until is None:
        return _predicted(atmosphere, cut)
    known = atmosphere.weather if cut is None else atmosphere.weather.as_of(cut)
    return atmosphere.with_weather(known.extended("predicted" if scenario is None else scenario, until))


def replaced_future(weather: SpaceWeather | None, scenario: FilePath | None, cut: Epoch | None) -> list[Diagnostic]:
    """A note if the study's options overrule a future that was chosen for the weather."""
    if weather is None or weather.span is None or weather.scenario is None:
        return []
    if scenario not in (None, "predicted"):
        message = f"the scenario replaces the weather's own future, {weather.scenario}"
    elif cut is not None and weather.as_of(cut).scenario is None:
        message = (
            f"the forecast from as_of replaces the weather's own future, {weather.scenario}; scenario= would name one"
        )
    else:
        return []
    return [Diagnostic("future_weather_replaced", message, replaced_scenario=weather.scenario)]


def covers(weather: SpaceWeather | None, time: Epoch) -> bool:
    return weather is None or weather.span is None or bool(time.datetime64 < weather.span[1] - np.timedelta64(100, "D"))


def scenario_name(atmosphere: Atmosphere) -> str:
    return f"none: {atmosphere.name} ignores solar activity" if atmosphere.weather is None else atmosphere.weather.name


def kind_of_indices(weather: SpaceWeather | None, first: Epoch, last: Epoch) -> str:
    """Whether the indices between two times were observed or forecast."""
    if weather is None or weather.span is None:
        return "none" if weather is None else "constant"
    observed = weather.last_observed
    if observed is None or first.datetime64.astype("M8[D]") > observed:
        return "forecast"
    return "observed" if last.datetime64.astype("M8[D]") <= observed else f"observed to {observed}, then forecast"


@lru_cache(maxsize=4)
def _predicted(atmosphere: Atmosphere, cut: Epoch | None) -> Atmosphere:
    """Kept, because a century of indices takes longer to prepare than a lifetime takes to run."""
    assert atmosphere.weather is not None
    weather = atmosphere.weather.extended() if cut is None else atmosphere.weather.as_of(cut)
    return atmosphere if weather is atmosphere.weather else atmosphere.with_weather(weather)
