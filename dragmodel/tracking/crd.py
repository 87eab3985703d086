"""Laser ranges in the ILRS's Consolidated Laser Ranging Data format, versions 1 and 2: normal points and full rate."""

import datetime as dt
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dragmodel.earth.state import FARTHEST
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.forces.radiation_kernel import SPEED_OF_LIGHT
from dragmodel.formats.reading import Reading
from dragmodel.textio.numbers import number
from dragmodel.textio.text import Text
from dragmodel.tracking.session import Session, Weather
from dragmodel.units import DAY, HOUR

_FIRST_RECORD = re.compile(r"^[ \t]*H1[ \t]+CRD\b", re.IGNORECASE | re.MULTILINE)
_RECORD_TYPE = re.compile(r"[HC]\d|\d\d", re.ASCII)
_FIELD_COUNTS = {"H1": 3, "H2": 5, "H3": 5, "H4": 21, "C0": 4, "10": 6, "11": 5, "20": 5}
"""As many as are read of each record, its type included."""
_SATELLITE_LAGS = {"0": -1.0, "1": 0.0, "2": 1.0}
"""By the epoch event: the time tag is that of the pulse's return, of its reflection, or of its firing."""
_TWO_WAY, _NOISE = "2", "1"
# Fields of the session header, H4.
_START, _RELEASE, _TROPOSPHERE_APPLIED, _CENTRE_APPLIED, _RANGE_TYPE = slice(2, 8), 14, 15, 16, 20
_DELAY_APPLIED, _QUALITY_ALERT = 18, slice(21, 22)
_WEATHER_LIMITS = np.array([[400.0, 180.0, 0.0], [1100.0, 340.0, 110.0]])
"""Pressure (hPa), temperature (K) and humidity (%). A reading beyond these comes from a faulty sensor."""


def is_crd(text: Text) -> bool:
    return bool(_FIRST_RECORD.search(text.text))


def parse_crd(reading: Reading) -> list[Session]:
    """A session runs from an H4 record to an H8. The station, the target and the wavelengths hold until replaced."""
    parser, text = _Parser(reading), reading.text
    for line_number, line in enumerate(text.lines, 1):
        if words := line.split():
            try:
                parser.take(words[0].upper(), words)
            except (ValueError, OverflowError) as error:
                raise text.error(line_number, f"{error}: {line.strip()!r:.120}") from None
    if parser.open:
        message = f"the last pass has no H8 record, so the file may be cut short: {parser.open.label}"
        reading.note(Diagnostic("possibly_truncated", message))
        parser.close()
    for reason, labels in parser.left_out.items():
        more = f" and {len(labels) - 5} more" if len(labels) > 5 else ""
        message = f"passes left out, since {reason}: {', '.join(labels[:5])}{more}"
        reading.note(Diagnostic("skipped_passes", message, reason=reason, count=len(labels)))
    for reason, count in parser.skipped.items():
        message = f"{count} ranges were left out, since {reason}"
        reading.note(Diagnostic("skipped_measurements", message, reason=reason, count=count))
    return parser.sessions


class _Range(NamedTuple):
    day: int
    seconds: float
    flight_time: float
    satellite_lag: float
    configuration: str


@dataclass
class _Pass:
    header: list[str]
    start: dt.datetime
    label: str
    ranges: list[_Range] = field(default_factory=list)
    weather: list[list[float]] = field(default_factory=list)

    def parse_time(self, cell: str) -> tuple[int, float]:
        """Return the days after the start's date, and the seconds after that midnight.

        A pass may run over midnight, where the file's count either restarts or continues.
        """
        seconds = _bounded(cell, "the time of day", 0.0, 2 * DAY)
        start = self.start.hour * HOUR + self.start.minute * 60
        return round((start + 6 * HOUR - seconds) / DAY), seconds


class _Parser:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.sessions: list[Session] = []
        self.left_out: dict[str, list[str]] = defaultdict(list)
        self.skipped: Counter[str] = Counter()
        self.headers: dict[str, list[str]] = {}
        self.wavelengths_um: dict[str, float] = {}
        self.open: _Pass | None = None

    def take(self, kind: str, words: list[str]) -> None:
        if not _RECORD_TYPE.fullmatch(kind):
            if self.open:
                raise ValueError("this is not a CRD record")
            return
        if len(words) < _FIELD_COUNTS.get(kind, 0):
            raise ValueError(f"a record of type {kind} needs {_FIELD_COUNTS[kind]} fields, so it may be cut short")
        if kind in ("H1", "H2", "H3", "H4", "H8", "H9"):
            self.close()
            self.headers[kind] = words
        if kind == "H1" and words[2].lstrip("0").partition(".")[0] not in ("1", "2"):
            raise ValueError("only versions 1 and 2 of CRD can be read")
        if kind == "H2":
            self.wavelengths_um = {}
        elif kind == "H4":
            self._begin(words)
        elif kind == "C0":
            self.wavelengths_um[words[3]] = _bounded(words[2], "the wavelength in nm", 200.0, 2e4) / 1e3
        elif kind in ("10", "11", "20"):
            if self.open is None:
                raise ValueError("no session header (H4) comes before this record")
            (self._add_weather if kind == "20" else self._add_range)(self.open, words)

    def close(self) -> None:
        own, self.open = self.open, None
        if own is None or not own.ranges:
            return
        needs_weather = own.header[_TROPOSPHERE_APPLIED] != "1"
        if own.header[_RANGE_TYPE] != _TWO_WAY:
            self.left_out["their ranges are not two-way"].append(own.label)
        elif needs_weather and not own.weather:
            self.left_out["they have no valid weather record (20) for the troposphere's delay"].append(own.label)
        elif needs_weather and not {name for *_, name in own.ranges} <= self.wavelengths_um.keys():
            self.left_out["no configuration record (C0) gives their wavelength"].append(own.label)
        else:
            by_wavelength = defaultdict(list)
            for row in own.ranges:
                by_wavelength[self.wavelengths_um.get(row.configuration)].append(row)
            self.sessions += [self._session(own, rows, wavelength) for wavelength, rows in by_wavelength.items()]

    def _begin(self, words: list[str]) -> None:
        if not {"H2", "H3"} <= self.headers.keys():
            raise ValueError("no station header (H2) and target header (H3) come before this session")
        year, month, day, hour, minute, _ = map(int, words[_START])
        start = dt.datetime(year, month, day, hour, minute)
        Epoch.of(start)
        int(words[_RELEASE])
        self.open = _Pass(words, start, f"station {self._station()[0]} at {start:%Y-%m-%dT%H:%M}")

    def _add_range(self, own: _Pass, words: list[str]) -> None:
        if words[0] == "10" and words[5] == _NOISE:
            self.skipped["the station marked them as noise"] += 1
        elif words[4] not in _SATELLITE_LAGS:
            self.skipped[f"their epoch event {words[4]:.10} is not one of a two-way range"] += 1
        else:
            flight = _bounded(words[2], "the time of flight", 0.0, 2 * FARTHEST / SPEED_OF_LIGHT)
            own.ranges.append(_Range(*own.parse_time(words[1]), flight, _SATELLITE_LAGS[words[4]], words[3]))

    def _add_weather(self, own: _Pass, words: list[str]) -> None:
        if not any(word.lower().endswith("na") for word in words[2:5]):
            values = [number(word, "a weather reading") for word in words[2:5]]
            if (_WEATHER_LIMITS[0] <= values).all() and (values <= _WEATHER_LIMITS[1]).all():
                day, seconds = own.parse_time(words[1])
                own.weather.append([day * DAY + seconds, *values])

    def _station(self) -> tuple[str, str, str]:
        """The pad's number, the station's name, and the digits of this system's occupancy of the pad."""
        words = [self.reading.name(word) for word in self.headers["H2"]]
        at = next((k for k in range(1, len(words) - 2) if re.fullmatch(r"\d{4}", words[k])), 2)  # names may be blank
        return words[at], " ".join(words[1:at]), f"{words[at]}{words[at + 1]:0>2}{words[at + 2]:0>2}"

    def _session(self, own: _Pass, rows: list[_Range], wavelength_um: float | None) -> Session:
        days, seconds, flight, lag = np.array([row[:4] for row in rows]).T
        start_day = (own.start.date() - dt.date(2000, 1, 1)).days
        epoch = Epoch.from_clock(start_day + days.astype(np.int64), np.zeros(len(days), np.int64)) + seconds
        alerts = {
            "system_delay_not_applied": own.header[_DELAY_APPLIED] == "0",
            "degraded_quality": own.header[_QUALITY_ALERT] in (["1"], ["2"]),
        }
        pad, name, occupancy = self._station()
        _, target, ilrs_id, _, catalogue_number, *_ = map(self.reading.name, self.headers["H3"])
        session = Session(
            station=(pad, name),
            satellite=(target, _designator(ilrs_id), ilrs_id, catalogue_number),
            epoch=epoch,
            range_m=flight * SPEED_OF_LIGHT / 2,
            range_rate_m_s=np.full(len(flight), np.nan),
            occupancy=occupancy,
            release=int(own.header[_RELEASE]),
            wavelength_um=wavelength_um,
            alerts=tuple(code for code, is_set in alerts.items() if is_set),
        )
        session.signals["satellite_lag"] = session.signals["station_lag"] = lag
        session.signals["is_raw"] = session.signals["is_laser"] = True
        session.signals["is_to_centre"] = own.header[_CENTRE_APPLIED] == "1"
        if wavelength_um and own.header[_TROPOSPHERE_APPLIED] != "1":
            times, *readings = np.array(sorted(own.weather)).T
            pressure, temperature, humidity = (np.interp(days * DAY + seconds, times, row) for row in readings)
            session.weather = Weather(pressure, temperature, humidity, np.full(len(rows), wavelength_um))
        return session


def _bounded(cell: str, name: str, low: float, high: float) -> float:
    if not low <= (value := number(cell, name)) <= high:
        raise ValueError(f"{name} = {value:g} is outside the valid range, {low:g} to {high:g}")
    return value


def _designator(ilrs_id: str) -> str:
    """1975-010A from 7501001; empty if the number is of another kind."""
    if not re.fullmatch(r"\d{5,7}", ilrs_id, re.ASCII) or not 1 <= (piece := int(ilrs_id) % 100) <= 24:
        return ""
    year, launch = divmod(int(ilrs_id) // 100, 1000)
    return f"{1957 + (year - 57) % 100}-{launch:03d}{'ABCDEFGHJKLMNPQRSTUVWXYZ'[piece - 1]}"
