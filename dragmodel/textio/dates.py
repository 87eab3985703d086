"""The usual spellings of a date and time, respelled as ISO 8601."""

import re
from collections.abc import Callable, Sequence

from dragmodel.errors import Diagnostic, warn
from dragmodel.textio.text import Text

DATE_ORDERS = ("dmy", "mdy", "ymd")
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:length]: i for i, name in enumerate(MONTHS, 1) for length in (3, 4, None)}
_FIRST_TWO_DIGIT_YEAR = 1957
_LONGEST = 80
_ORDER_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year"}
_COUNT_HINT = "; in a spreadsheet, format the column as dates, or name a count of time mjd, jd or unix"
_ISO_START = re.compile(r"\d{4}-(\d\d-\d\d|\d{3})([T ]\d\d:\d\d[\d:.,]*(Z|[+-][\d:]+)?)?", re.ASCII)
_COMPACT = re.compile(
    r"(\d{4})(\d\d)(\d\d)(?:[T _]?(\d\d):?(\d\d)(?::?(\d\d(?:[.,]\d*)?))?)?\s*(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_MAY_BE_PADDED = re.compile(r"[-/:T] \d", re.ASCII)
_PADDED = re.compile(
    r"""
    (?<![\d.]) \d{4} ([-/]) [ \d]\d \1 [ \d]\d (?!\d)           # 2022- 3- 1
    | (?<![\d.]) \d\d? ([-/]) [ ]\d \2 (?:\d\d){1,2} (?![\d.])  # 1/ 3/2022
    | (?<=\dT) [ ] (?=\d:)                                      # T 7:05
    | (?<![\d:]) \d\d? : [ \d]\d (?: :[ \d]\d)? (?![\d:])       # 7: 5: 4
    """,
    re.ASCII | re.VERBOSE,
)
_UNPADDED_CLOCK = re.compile(r"(?<![\d:])([1-9]?\d):([1-9]?\d):([1-9]?\d)(?![\d:])", re.ASCII)
"""Matches 7:5:4, but not 07:05:4: beside a zero-padded field, a single digit is a truncated field."""
_SPACED_FIELDS = re.compile(r"(\d{4})" + r" (\d\d?)" * 5 + r"([.,]\d.*)?", re.ASCII)
_GROUPED_FRACTION = re.compile(
    r"(?:(?<=:\d\d:\d\d)|(?<=\d{6}))[.,:]\d{3}(?:(?:[ _']\d{3})*[ _']\d{1,3}|(?:[.,:]\d{3})*)(?![\d.,:])",
    re.ASCII,
)
"""Groups of three digits. After a point, a shorter last group could also be an unpadded count of microseconds."""
_SPELLED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(\d{1,4})"
    r"(?:(?:,? |[t_])(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)


def iso_times(
    text: Text,
    lines: Sequence[int],
    cells: Sequence[str],
    date_order: str | None = None,
    *,
    note: Callable[[Diagnostic], None] = warn,
    remedy: str = "give date_order= (--date-order) dmy or mdy",
) -> list[str]:
    """ISO spellings, not yet checked against the calendar. One date such as 13/05/2024 settles the order for all.

    An order that rests on custom alone is told to `note`. `remedy` says how the user can settle the order.
    """
    times, spelled = list(cells), {}
    for i, cell in enumerate(cells):
        if _ISO_START.fullmatch(cell):
            continue
        normalised = normalise_time(cell)
        if _ISO_START.fullmatch(normalised):
            times[i] = normalised
        elif len(cell) <= _LONGEST and (match := _SPELLED.fullmatch(normalised.lower())):
            spelled[i] = match
        else:
            found = f"{cell!r:.60} is not a date and time" if cell else "the time is empty; it should be one"
            hint = _COUNT_HINT if cell.replace(".", "").isdigit() else ""
            raise text.error(lines[i], f"{found} such as 2024-05-11T03:00:00{hint}")
    order = date_order or _evident_order([match for match in spelled.values() if _is_numeric_year_last(match)])
    if order is None and (doubtful := [match for match in spelled.values() if _own_order(match) is None]):
        order = _customary_order(doubtful)
        if order is not None:
            message = f"dates such as {doubtful[0][0]!r} were taken as {_ORDER_WORDS[order]}; if not, {remedy}"
            note(Diagnostic("assumed_date_order", message, date_order=order, example=doubtful[0][0]))
    for i, match in spelled.items():
        try:
            times[i] = _date(match, order, remedy) + _clock(match)
        except ValueError as error:
            raise text.error(lines[i], f"{cells[i]!r:.60} {error}") from None
    return times


def normalise_time(text: str) -> str:
    """Zero-pad the fields of a time, join the digit groups of its fraction, and expand the compact ISO form.

    "1 Mar 2022  7: 5: 4.123.456" becomes "1 Mar 2022 7:05:04.123456". Text of any other form keeps its fields.
    """
    if len(text) > _LONGEST:
        return text
    text = fill_padded_fields(" ".join(text.split()))
    if fields := _SPACED_FIELDS.fullmatch(text):
        text = "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}{}".format(*fields.groups(""))
    text = _UNPADDED_CLOCK.sub(lambda clock: "{}:{:0>2}:{:0>2}".format(*clock.groups()), text)
    text = _GROUPED_FRACTION.sub(lambda fraction: "." + re.sub(r"\D", "", fraction[0]), text)
    match = _COMPACT.fullmatch(text)
    return "{}-{}-{}T{}:{}:{}".format(*match.groups("00")) + (match[7] or "").upper() if match else text


def fill_padded_fields(line: str) -> str:
    """Replace the padding spaces inside each date and clock of `line` by zeros, so that it can be split at spaces."""
    if not _MAY_BE_PADDED.search(line):
        return line
    return _PADDED.sub(lambda match: match[0].replace(" ", "0"), line)


def _is_numeric_year_last(match: re.Match[str]) -> bool:
    return match[1].isdigit() and match[2].isdigit() and len(match[3]) == 4


def _evident_order(dates: list[re.Match[str]]) -> str | None:
    day_first, month_first = (any(int(date[part]) > 12 for date in dates) for part in (1, 2))
    if day_first != month_first:
        return "dmy" if day_first else "mdy"
    return "dmy" if dates and not day_first and all(int(date[1]) == int(date[2]) for date in dates) else None


def _customary_order(dates: list[re.Match[str]]) -> str | None:
    """By custom the day is first in 01.02.2024 and 01-Feb-24, and the year is last in 5/13/24. 01/02/2024 has none."""
    separators = {date.string[date.end(1)] for date in dates}
    if all(date[2].isalpha() for date in dates):
        return "dmy"
    if not all(date[2].isdigit() for date in dates):
        return None
    if separators == {"."} and all(int(date[2]) <= 12 for date in dates):
        return "dmy"
    return _evident_order(dates) if separators == {"/"} else None


def _own_order(match: re.Match[str]) -> str | None:
    """The order, where the spelling of one date leaves no doubt."""
    first, second, third = match.group(1, 2, 3)
    if first.isalpha():
        return "mdy"
    if len(first) == 4:
        return "ymd"
    return "dmy" if second.isalpha() and len(third) == 4 else None


def _date(match: re.Match[str], order: str | None, remedy: str) -> str:
    parts = match.group(1, 2, 3)
    order = _own_order(match) or order
    if order is None:
        raise ValueError(f"does not show the order of day, month and year: {remedy}")
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if not (year.isdigit() and len(year) in (2, 4) and day.isdigit() and (month.isdigit() or month in _MONTH_NUMBERS)):
        raise ValueError(f"is not a date in the order {order}")
    if len(year) == 2:
        year = str(_FIRST_TWO_DIGIT_YEAR + (int(year) - _FIRST_TWO_DIGIT_YEAR) % 100)
    return f"{year}-{_MONTH_NUMBERS.get(month) or int(month):02d}-{int(day):02d}"


def _clock(match: re.Match[str]) -> str:
    hour, rest, half, zone = match.group(4, 5, 6, 7)
    if hour is None:
        return ""
    if half and not 1 <= int(hour) <= 12:
        raise ValueError(f"has the hour {hour} with {half.upper()}")
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return f"T{hours:02d}{rest or ':00'}{'Z' if zone and zone.isalpha() else zone or ''}"
