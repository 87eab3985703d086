"""The options of a fit to ranges and range rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

from dragmodel.cli.groups import OptionGroup
from dragmodel.cli.options import option
from dragmodel.errors import InputError
from dragmodel.textio.text import Text
from dragmodel.tracking import Station, Tracking, read_tracking
from dragmodel.tracking.reading import is_tracking

_FOR_THE_FIT = ("initial", "com_offset_m", "bias", "bias_sigma_m", "bias_sigma_m_s")


@dataclass(frozen=True)
class TrackingOptions(OptionGroup):
    """Each field is named as its flag is."""

    stations: Annotated[
        list[str] | None,
        option("--stations", "FILE", "Tracking: a SINEX file, or a CSV of name, lat_deg, lon_deg, alt_m."),
    ] = None
    station: Annotated[
        list[str] | None, option("--station", "NAME,LAT,LON,ALT", "One station, in degrees and metres. Repeatable.")
    ] = None
    eccentricities: Annotated[
        str | None, option("--eccentricities", "SINEX", "The vectors from the markers to the telescopes.")
    ] = None
    initial: Annotated[
        str | None, option("--initial", "ORBIT", "A first guess: any orbit file. Tracking needs one.")
    ] = None
    com_offset_m: Annotated[
        float | None, option("--com-offset-m", "M", "How far the reflector is in front of the centre of mass.")
    ] = None
    bias: Annotated[
        str | None, option("--bias", "station|pass", "Estimate a bias for each, with a drift for range rates.")
    ] = None
    bias_sigma_m: Annotated[float | None, option("--bias-sigma-m", "M", "The a priori sigma of a range bias.")] = None
    bias_sigma_m_s: Annotated[
        float | None, option("--bias-sigma-m-s", "M/S", "The a priori sigma of a range rate bias.")
    ] = None
    range_sigma_m: Annotated[
        float | None, option("--range-sigma-m", "M", "The least noise of ranges. Default: from the residuals.")
    ] = None
    range_rate_sigma_m_s: Annotated[
        float | None, option("--range-rate-sigma-m-s", "M/S", "The least noise of range rates.")
    ] = None
    round_trip: Annotated[
        bool | None,
        typer.Option("--round-trip/--one-way", help="What a TDM's two-way values stand for.", show_default=False),
    ] = None
    doppler_round_trip: Annotated[
        bool | None,
        typer.Option(
            "--doppler-round-trip/--doppler-one-way", help="The same for its range rates alone.", show_default=False
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Those of `fit`."""
        return {name: value for name, value in super().keywords().items() if name in _FOR_THE_FIT}

    def read(self, texts: Sequence[Text], reading: Mapping[str, Any]) -> Tracking | None:
        """With the keywords of `ReaderOptions`. None if the files hold no tracking, which refuses its options."""
        if not any(map(is_tracking, texts)):
            for name in (field.name for field in fields(self) if field.name not in _FOR_THE_FIT):
                if getattr(self, name) is not None:
                    flag = name.replace("_", "-")
                    raise InputError(f"--{flag} is for tracking (CRD, TDM or CSV), but {texts[0].name} holds none")
            return None
        if reading.get("frame"):
            raise InputError("--frame does not apply to ranges and range rates")
        network: list[str | Station] = [*(self.stations or ()), *map(_station, self.station or ())]
        return read_tracking(
            *texts,
            stations=network or None,
            eccentricities=self.eccentricities,
            range_sigma_m=self.range_sigma_m,
            range_rate_sigma_m_s=self.range_rate_sigma_m_s,
            round_trip=self.round_trip,
            doppler_round_trip=self.doppler_round_trip,
            **reading,
        )


def _station(text: str) -> Station:
    name, *cells = text.split(",")
    try:
        latitude, longitude, height = map(float, cells)
    except ValueError:
        raise InputError(f"--station {text!r:.80} must be NAME,LAT,LON,ALT, such as Delft,51.999,4.373,95") from None
    return Station(name.strip(), latitude, longitude, height)
