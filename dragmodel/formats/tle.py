"""Two-line element sets, with or without names, in their columns or with the spaces collapsed."""

import calendar
import datetime as dt
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from dragmodel.earth.calendar import DAY_NS, DAY_ZERO
from dragmodel.errors import Diagnostic
from dragmodel.formats.reading import Reading
from dragmodel.textio.text import COMMENT

ALPHA5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
"""They stand for 10 to 33 in the first place of a catalogue number. I and O are not used."""
LINE_START = re.compile(r"[12]\s+[A-Z]?\d{1,5}(?:[A-Z]?\s|[A-Z]?$)", re.ASCII | re.IGNORECASE)
SGP4_XP = "4"
_LONGEST = 200
_ID = r"([A-HJ-NP-Z]\d{4}|\d{1,5})"
_POWER = r"([+-]?\d{1,6}[+ -]\d\d?)"
_FIRST = re.compile(
    rf"1 +{_ID} ?[A-Z]? +(?:(\d[\d ]{{0,4}} {{0,2}}[A-Z]{{0,3}}|[A-Z]\w{{0,7}}) +)??(\d\d)([ \d]{{0,2}}\d)\.(\d{{8}})"
    rf" *([+-]?\d?\.\d{{8}}) *(?:{_POWER} *)?{_POWER} +(?:(\d) +)?(\d{{0,4}}?)\d",
    re.ASCII,
)
_ANGLE = r" +(\d{0,3}\.\d{4})"
_SECOND = re.compile(rf"2 +{_ID}{_ANGLE}{_ANGLE} +(\d{{7}}){_ANGLE}{_ANGLE} +(\d{{0,2}}\.\d{{8}}) *\d{{1,6}}", re.ASCII)
_CHECK_VALUES = bytes(int(chr(code)) if chr(code) in "0123456789" else chr(code) == "-" for code in range(256))


class Draft(NamedTuple):
    """An element set whose time is still a UTC clock reading: a whole file's times convert together."""

    line: int | None
    fields: dict[str, Any]
    clock: tuple[int, int] = (0, 0)
    number: int = 0
    """The producer's count of the sets that it has issued for the object."""
    fault: str = ""


def tle_drafts(reading: Reading) -> Iterator[Draft]:
    name, first, first_line = "", "", 0
    for line_number, raw in enumerate(reading.text.lines, 1):
        line = raw.strip().strip('"')
        if not line or COMMENT.match(line):
            continue
        kind = line[0] if LINE_START.match(line) else "name"
        if first and kind != "2":
            yield _faulty(first_line, name, first, "line 1 of an element set is not followed by its line 2")
            name = first = ""
        if kind == "name":
            name = reading.name(line[2:] if line[:2] in ("0 ", "0\t") else line)
        elif kind == "1":
            first, first_line = line, line_number
        else:
            lone = "line 2 of an element set has no line 1 before it"
            yield draft(first, line, name, first_line, line_number) if first else _faulty(line_number, "", line, lone)
            name = first = ""
    if first:
        yield _faulty(first_line, name, first, "line 1 of an element set has no line 2; the file may be cut short")
    elif name:
        message = f"no element set follows the last line, {name!r:.40}; the file may be cut short"
        reading.note(Diagnostic("trailing_name", message, name=name[:40]))


def draft(first: str, second: str, name: str, first_line: int | None, second_line: int | None) -> Draft:
    line = first_line
    try:
        norad_id, launch, year, day, fraction, rate, _, bstar, model, number = _fields(first, _FIRST, 1)
        if model == SGP4_XP:
            raise ValueError("these are SGP4-XP elements (ephemeris type 4), which SGP4 cannot evaluate")
        clock = _clock(_full_year(year), int(day), int(fraction))
        line = second_line
        second_id, inclination, node, eccentricity, perigee, anomaly, motion = _fields(second, _SECOND, 2)
        if catalogue_number(second_id) != catalogue_number(norad_id):
            raise ValueError(f"line 1 is of object {norad_id} but line 2 is of {second_id}")
    except ValueError as error:
        return _faulty(line, name, first, str(error))
    fields = {
        "mean_motion_rev_day": float(motion),
        "eccentricity": float("." + eccentricity),
        "inclination_deg": float(inclination),
        "raan_deg": float(node),
        "argp_deg": float(perigee),
        "mean_anomaly_deg": float(anomaly),
        "bstar": _power(bstar),
        "mean_motion_dot": float(rate),
        "norad_id": catalogue_number(norad_id),
        "name": name,
        "object_id": designator(launch or ""),
    }
    return Draft(second_line, fields, clock, int(number or 0))


def catalogue_number(text: str) -> int | None:
    """From digits or the Alpha-5 form, in which A0001 is 100001."""
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", text, re.ASCII):
        return (ALPHA5_LETTERS.index(text[0]) + 10) * 10_000 + int(text[1:])
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 9 else None


def _fields(line: str, pattern: re.Pattern[str], which: int) -> tuple[str, ...]:
    line = line[:_LONGEST].strip().upper().replace("\t", " ")
    if line[69:70] == " " and line[23 if which == 1 else 54] == ".":
        line = line[:69].rstrip()  # remarks may follow the last column
    is_unchecked = len(line) == 68 and line[23 if which == 1 else 54] == "." and line[63 if which == 1 else 51] == " "
    match = pattern.fullmatch(line + "0" if is_unchecked else line)
    if match is None:
        raise ValueError(f"line {which} of the element set is damaged or cut short: {line!r:.80}")
    checksum = sum(line[:-1].encode().translate(_CHECK_VALUES)) % 10
    if not is_unchecked and checksum != int(line[-1]):
        raise ValueError(f"line {which} of the element set ends in the checksum {line[-1]}, but it sums to {checksum}")
    return match.groups()


def _faulty(line_number: int | None, name: str, line: str, reason: str) -> Draft:
    found = re.match(rf"[12]\s+{_ID}", line[:_LONGEST].upper(), re.ASCII)
    return Draft(line_number, {"name": name, "norad_id": catalogue_number(found[1]) if found else None}, fault=reason)


def _full_year(digits: str) -> int:
    return int(digits) + (1900 if int(digits) >= 57 else 2000)


def _clock(year: int, day: int, fraction: int) -> tuple[int, int]:
    # Sets of the first hours of a year have been issued as the day after the last of the year before.
    if not 0 <= day <= 366 + calendar.isleap(year):
        raise ValueError(f"the epoch is day {day} of {year}, which has no such day")
    return (dt.date(year, 1, 1) - DAY_ZERO.item()).days + day - 1, fraction * (DAY_NS // 10**8)


def _power(text: str) -> float:
    """A number such as -11606-4, which is -0.11606e-4."""
    sign, digits, exponent = re.findall(r"([+-]?)(\d+)(.*)", text)[0]
    return float(f"{sign}.{digits.zfill(5)}e{exponent.strip() or 0}")


def designator(text: str) -> str:
    match = re.fullmatch(r"(\d\d)([ \d]{0,2}\d) *([A-Z]*)", text.strip())
    return f"{_full_year(match[1])}-{match[2].strip().zfill(3)}{match[3]}" if match else text.strip()
