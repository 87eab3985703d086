"""The options that mean the same in every command.

A command takes a whole group as one parameter:

    def command(orbit: str, air: AtmosphereOptions, reading: ReaderOptions, as_json: JsonFlag = False) -> None:
        state = read_orbit(orbit, **reading.keywords())
        atmosphere = air.atmosphere()
"""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from dragmodel.atmosphere.catalogue import DEFAULT_MODEL, MODEL_NAMES, atmosphere_named, find_model_name, model_name
from dragmodel.atmosphere.correction import read_correction
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.sampler import GRADIENT_FORMS
from dragmodel.atmosphere.thermo26.model import PUBLISHED_TREND, Thermo26
from dragmodel.cli import ranges
from dragmodel.cli.groups import OptionGroup
from dragmodel.errors import Diagnostic, InputError, warn
from dragmodel.weather import SpaceWeather

JsonFlag = Annotated[bool, Option("--json", help="Print the result as JSON.")]


def option(flag: str, metavar: str, help: str) -> Any:
    """An option that takes a value."""
    return Option(flag, metavar=metavar, help=help, show_default=False)


@dataclass(frozen=True)
class WeatherOptions(OptionGroup):
    weather_file: Annotated[
        str | None, option("--weather", "FILE", "Space weather from this file, in place of the built-in record.")
    ] = None
    f107: Annotated[float | None, option("--f107", "SFU", "Constant weather: the daily F10.7.")] = None
    f107_mean: Annotated[float | None, option("--f107-mean", "SFU", "Constant weather: the mean F10.7.")] = None
    ap: Annotated[str | None, option("--ap", "AP", "Constant weather: ap, or MSIS's seven values with commas.")] = None

    def weather(self) -> SpaceWeather | None:
        """The weather that the options name; None if they name none."""
        given = {"--f107": self.f107, "--f107-mean": self.f107_mean, "--ap": self.ap}
        constants = [flag for flag, value in given.items() if value is not None]
        if not constants:
            return None if self.weather_file is None else SpaceWeather.from_file(self.weather_file)
        if self.weather_file is not None:
            raise InputError(f"--weather and {constants[0]} conflict: give either a file or constants")
        ap = None if self.ap is None else ranges.numbers(self.ap, "--ap")
        weather = SpaceWeather.constant(self.f107, self.f107_mean, ap)
        held = zip(given, (weather.f107, weather.f107_mean(), weather.ap_daily), strict=True)
        assumed = {flag: float(series.values[0]) for flag, series in held if flag not in constants}
        if assumed:
            listed = " and ".join(f"{flag} {value:g}" for flag, value in assumed.items())
            message = f"{constants[0]} makes all the weather constant: assumed {listed}"
            values = {flag.removeprefix("--").replace("-", "_"): value for flag, value in assumed.items()}
            warn(Diagnostic("assumed_constant_weather", message, **values))
        return weather


@dataclass(frozen=True)
class AtmosphereOptions(WeatherOptions):
    model: Annotated[
        list[str] | None,
        option(
            "--model",
            "NAME",
            f"The atmosphere: {', '.join(MODEL_NAMES)}. "
            f"Default: that of the correction or of the input's Cd, or else {DEFAULT_MODEL}.",
        ),
    ] = None
    correction_file: Annotated[
        str | None, option("--correction", "AIR.json", "Correct the model by what `dragmodel assimilate` saved for it.")
    ] = None
    trend_per_decade: Annotated[
        float | None,
        option(
            "--trend-per-decade",
            "X",
            f"thermo26's cooling, as a share of the density. Default: {PUBLISHED_TREND:g}; 0 is off.",
        ),
    ] = None
    gradient: Annotated[
        str | None,
        option("--gradient", "FORM", f"The density gradient: {', '.join(GRADIENT_FORMS)}. Default: the model's best."),
    ] = None

    def atmosphere(self, cd_atmosphere: str | None = None) -> Atmosphere:
        """Build the one atmosphere that the options describe. `cd_atmosphere` is that of the input's Cd, if known."""
        if len(models := self.atmospheres(cd_atmosphere)) > 1:
            raise InputError(f"this command takes one --model, not {len(models)}: {', '.join(models)}")
        return next(iter(models.values()))

    def atmospheres(self, cd_atmosphere: str | None = None) -> dict[str, Atmosphere]:
        """Build an atmosphere for each name, where --model is repeated or holds a list."""
        weather = self.weather()
        correction = None if self.correction_file is None else read_correction(self.correction_file)
        default = find_model_name(cd_atmosphere if correction is None else correction.model) or DEFAULT_MODEL
        names = map(model_name, ",".join(self.model or [default]).split(","))
        models = {name: atmosphere_named(name, weather, self.gradient) for name in names}
        if self.trend_per_decade is not None:
            if "thermo26" not in models:
                raise InputError(f"--trend-per-decade is a setting of --model thermo26, not of {', '.join(models)}")
            models["thermo26"] = Thermo26(weather, self.gradient, trend_per_decade=self.trend_per_decade)
        if weather is not None and all(model.weather is None for model in models.values()):
            message = f"the space weather given has no effect on {', '.join(models)}"
            warn(Diagnostic("ignored_weather", message, models=list(models)))
        if correction is None:
            return models
        try:
            return {name: model.with_correction(correction) for name, model in models.items()}
        except InputError as error:
            raise InputError(f"--correction {self.correction_file} does not suit --model: {error}") from None


@dataclass(frozen=True)
class ReaderOptions(OptionGroup):
    """What an orbit file may leave unsaid."""

    frame: Annotated[str | None, option("--frame", "NAME", "The input's frame, such as GCRF, ITRF or TEME.")] = None
    time_scale: Annotated[
        str | None, option("--time-scale", "NAME", "The input's time scale: UTC, TAI, TT, GPS or TDB.")
    ] = None
    length_unit: Annotated[str | None, option("--length-unit", "UNIT", "The input's unit of length: m or km.")] = None
    date_order: Annotated[
        str | None, option("--date-order", "ORDER", "How to read a date such as 03/04/2024: dmy or mdy.")
    ] = None
    satellite: Annotated[
        str | None, option("--satellite", "ID", "The satellite's name or number, where the input holds several.")
    ] = None
    encoding: Annotated[
        str | None, option("--encoding", "NAME", "The input's text encoding, where it is not recognised.")
    ] = None
    epoch: Annotated[
        str | None, option("--epoch", "T", "The ISO time (UTC) from which the input's elapsed times count.")
    ] = None
