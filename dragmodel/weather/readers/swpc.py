"""NOAA SWPC's 45-day forecast, as text or JSON, its 27-day outlook, and its predicted solar cycle."""

import math
import re
from typing import Any

from dragmodel.errors import RangeError
from dragmodel.textio.markup import parse_json
from dragmodel.textio.text import Text
from dragmodel.weather.readers.rows import Rows
from dragmodel.weather.readings import DAILY, MONTHLY, Readings

TEXT_SIGN = re.compile(r"^[ \t]*45-DAY\s+AP\s+FORECAST\s*$", re.I | re.M)
JSON_SIGN = re.compile(r'"(predicted_f10\.7|f107|metric)"\s*:', re.I)
OUTLOOK_SIGN = re.compile(r"27-day\s+Space\s+Weather\s+Outlook", re.I)

_HEADING = re.compile(r"45-DAY\s+(AP|F10[.,]7)\s")
_DATE = re.compile(r"(\d\d?)([A-Z]{3})(\d\d)")
_OUTLOOK_FIELDS = 6
_CYCLE_COLUMNS = {5.0: "low", 50.0: "predicted", 95.0: "high"}


def read_45_day_text(text: Text) -> Readings:
    rows = Rows(text, "SWPC's")
    ap: dict[int, tuple[int, str]] = {}
    flux: dict[int, tuple[int, str]] = {}
    section = None
    for number, line in enumerate((line.strip().upper() for line in text.lines), 1):
        words = line.split()
        if heading := _HEADING.match(line):
            section = ap if heading[1] == "AP" else flux
        elif section is not None and words and _DATE.match(line):
            for date, value in zip(words[::2], [*words[1::2], ""], strict=False):
                parts = _DATE.fullmatch(date)
                if not parts or not value:
                    raise text.error(
                        number, f"expected a date and a value, as in 01Nov23 008, not {date:.20} {value:.20}"
                    )
                day = rows.day(number, f"20{parts[3]}", parts[2], parts[1])
                if section.setdefault(day, (number, value))[1] != value:
                    raise text.error(number, f"{date} comes twice, with different values")
    if ap.keys() != flux.keys():
        raise text.error(
            None, f"Ap ({len(ap)} days) and F10.7 ({len(flux)}) have different dates, so it may be cut short"
        )
    for day, (number, value) in flux.items():
        rows.add(number, day, DAILY, value, rows.number(*ap[day], "Ap"))
    return rows.readings()


def read_27_day_outlook(text: Text) -> Readings:
    rows = Rows(text, "SWPC's")
    for number, line in enumerate(text.lines, 1):
        if re.match(r"\s*\d{4}\s", line):
            if len(words := line.split()) != _OUTLOOK_FIELDS:
                raise text.error(number, "a row of SWPC's outlook has a year, a month, a day, F10.7, Ap and Kp")
            rows.add(number, rows.day(number, *words[:3]), DAILY, words[3], words[4])
    return rows.readings()


def read_swpc_json(text: Text, percentile: float) -> Readings:
    """The ends of the solar cycle's range stand where other forecasts have their 5 and 95%."""
    entries = _entries(text)
    monthly = any("predicted_f10.7" in entry for entry in entries)
    if percentile not in (_CYCLE_COLUMNS if monthly else (50.0,)):
        offered = "a prediction with a range: choose low, 50 or high" if monthly else "one forecast, at 50%"
        raise RangeError(f"{text.name} has no {percentile:g}% forecast, but {offered}")
    column = _CYCLE_COLUMNS[percentile]
    rows = Rows(text, "SWPC's" if column == "predicted" else f"SWPC's {column}")
    for position, entry in enumerate(entries, 1):
        time = entry.get("time-tag") or entry.get("time_tag") or entry.get("time")
        key = f"{column}_f10.7" if monthly else "f107"
        if not isinstance(time, str) or key not in entry:
            raise text.error(None, f"entry {position} needs both {key} and a time-tag such as 2030-01")
        day = rows.day_of_time(None, time)
        flux, ap, middle = (
            rows.number(None, "" if entry.get(name) is None else str(entry[name]), f"{name} of {time:.20}")
            for name in (key, "ap", "predicted_f10.7")
        )
        # SWPC has published a "high" of 8 in the last months of a file.
        rows.add(None, day, MONTHLY if monthly else DAILY, math.nan if column == "high" and flux < middle else flux, ap)
    return rows.readings()


def _entries(text: Text) -> list[dict[str, Any]]:
    content = parse_json(text, parse_int=float)  # an int of thousands of digits would be refused unnamed
    entries = content.get("data") if isinstance(content, dict) else content
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise text.error(None, "SWPC's JSON is a list with one object per month or day, and this is not")
    entries = [{key.lower(): value for key, value in entry.items()} for entry in entries]
    return _by_day(text, entries) if any("metric" in entry for entry in entries) else entries


def _by_day(text: Text, entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The 45-day forecast has an entry for each index on each day: its time, its "metric" and its "value"."""
    days: dict[str, dict[str, Any]] = {}
    for entry in entries:
        time, metric, value = str(entry.get("time")), str(entry.get("metric")).strip().lower(), entry.get("value")
        if metric not in ("ap", "f107"):
            raise text.error(None, f"the metric of {time:.20} is {metric!r:.40}, which is neither ap nor f107")
        if days.setdefault(time, {"time": time, "f107": None}).get(metric) not in (None, value):
            raise text.error(None, f"{metric:.20} of {time:.20} comes twice, with different values")
        days[time][metric] = value
    return list(days.values())
