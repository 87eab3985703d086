"""The atmospheres by the names that `--model` takes."""

import re
from collections.abc import Callable
from functools import lru_cache, partial

from dragmodel.atmosphere.exponential import Exponential
from dragmodel.atmosphere.harris_priester import HarrisPriester
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.jacchia import MSFCJ70, Jacchia67, Jacchia71, QuickLook67
from dragmodel.atmosphere.msis.models import MSIS86, NRLMSISE00
from dragmodel.atmosphere.msis2 import MSIS2
from dragmodel.atmosphere.thermo26.model import Thermo26
from dragmodel.atmosphere.ussa76.model import USSA76
from dragmodel.units import as_choice
from dragmodel.weather import SpaceWeather

_MODELS: dict[str, Callable[..., Atmosphere]] = {
    "thermo26": Thermo26,
    "nrlmsise00": NRLMSISE00,
    "msis86": MSIS86,
    "msis2.0": partial(MSIS2, version="2.0"),
    "msis2.1": partial(MSIS2, version="2.1"),
    "jacchia71": Jacchia71,
    "msfc-j70": MSFCJ70,
    "jacchia67": Jacchia67,
    "quicklook67": QuickLook67,
    "ussa76": USSA76,
    "harris-priester": HarrisPriester,
    "exponential": Exponential,
}
MODEL_NAMES = tuple(_MODELS)
DEFAULT_MODEL = MODEL_NAMES[0]
HEIGHT_ONLY_MODELS = ("ussa76", "exponential")
"""These are the same at every time and place."""


def atmosphere_named(name: str, weather: SpaceWeather | None = None, gradient: str | None = None) -> Atmosphere:
    """The atmosphere that ``--model`` calls by this name.

    Parameters
    ----------
    name : str
        "thermo26", "nrlmsise00", "msis86", "msis2.0", "msis2.1", "jacchia71", "msfc-j70", "jacchia67", "quicklook67",
        "ussa76", "harris-priester" or "exponential". Case and punctuation do not matter.
    weather : SpaceWeather, optional
        The solar and geomagnetic indices. The default is `SpaceWeather.current()`.
    gradient : str, optional
        How the density's derivatives are found: one of `gradients`.

    Returns
    -------
    Atmosphere

    Examples
    --------
    >>> dm.atmosphere_named("jacchia71").name
    'Jacchia 71'
    """
    return _MODELS[model_name(name)](weather, gradient)


def get_default_atmosphere(cd_atmosphere: str | None = None) -> Atmosphere:
    """Return the atmosphere of a run that names none, on the current space weather.

    It is the model called `cd_atmosphere`, in which the spacecraft's Cd holds, or else `DEFAULT_MODEL`.
    """
    return _build_atmosphere(find_model_name(cd_atmosphere) or DEFAULT_MODEL, SpaceWeather.current())


def model_name(name: str) -> str:
    """One of `MODEL_NAMES`, from any spelling that differs in case and punctuation, such as "NRLMSISE-00"."""
    return find_model_name(name) or as_choice(name, MODEL_NAMES, "model")


def find_model_name(name: str | None) -> str | None:
    """Return the one of `MODEL_NAMES` that matches a spelling or an `Atmosphere.name`, or None."""
    return next((model for model in MODEL_NAMES if _letters(model) == _letters(str(name))), None)


@lru_cache(maxsize=2)
def _build_atmosphere(name: str, weather: SpaceWeather) -> Atmosphere:
    """Cached, because preparing a model's indices takes longer than a short run."""
    return _MODELS[name](weather)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
