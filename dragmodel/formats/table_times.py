"""The times of a table: one column, a date beside a clock, a column for each part, a count, or elapsed time."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np

from dragmodel.earth.calendar import DAY_NS, DAY_ZERO
from dragmodel.earth.leap_seconds import FIRST_DAY, LAST_DAY, MJD_OF_DAY_ZERO
from dragmodel.earth.time import JD_OF_DAY_ZERO, Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.labels import scale_named
from dragmodel.formats.reading import Reading, option
from dragmodel.formats.states import scaled
from dragmodel.textio.dates import normalise_time
from dragmodel.textio.headings import SCALE_WORDS, Heading, matched, words
from dragmodel.textio.table import Table, read_table
from dragmodel.units import DAY, HOUR

TIME_COLUMNS = {
    "time": ("epoch", "datetime", "timestamp", "utc", "tai", "tt", "gps", "t", *sorted(SCALE_WORDS)),
    "date": (),
    "mjd": ("modified_julian_date",),
    "jd": ("julian_date",),
    "unix": ("unix_time",),
    "gps_seconds": (),
    "week": ("wn", "week_number", "week_num", "wnc"),
    "tow": (
        "sow",
        "itow",
        "time_of_week",
        "seconds_of_week",
        "second_of_week",
        "sec_of_week",
        "week_seconds",
        "week_sec",
    ),
    "time_scale": ("time_system", "scale"),
}
_COUNTS = {
    "mjd": (MJD_OF_DAY_ZERO, 1),
    "jd": (JD_OF_DAY_ZERO, 1),
    "unix": (946684800.0, 86400),
    "gps_seconds": (630720000.0, 86400),
}
"""Each count's value at the start of 2000, and its steps in a day."""
_WEEK = 604800
_WEEKS_TO_ROLL_OVER = 1024
_WEEK_AND_SECONDS = re.compile(r"\d{1,4}[ :]\d{3,6}(\.\d+)?|\d{3,4}[ :]\d+(\.\d+)?", re.ASCII)
_PARTS = {"year": (), "month": (), "day": (), "hour": (), "minute": ("min",), "second": ("sec", "seconds")}
_CLOCK_WORDS = {"time", "hour", "hours", "ut", "sod", "sec", "second", "seconds"}
_ELAPSED_WORDS = {"elapsed", "since", "tsince", "met", "rel", "relative", "sim", "simulation", "ep"}
_TIME_WORDS = {"time", "t", "epoch", "start", "mission", "from", "in"}
_SECONDS_IN = {
    **dict.fromkeys(["us", "usec", "microseconds"], 1e-6),
    **dict.fromkeys(["ms", "msec", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], HOUR),
    **dict.fromkeys(["d", "day", "days"], DAY),
}
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+\.?(?:[ed][+-]?\d+)?", re.ASCII | re.IGNORECASE)
_MIDNIGHT = "T00:00:00.000000000"
_CLOCK_ALONE = re.compile(r"\d{1,2}:\d\d")
_OTHER_SCALE = re.compile(r"\b(TAI|TT|TDB|GPST|(?i:GPS(?= time)|(?<=in )GPS|local time))\b")
_SCALE_AT_END = re.compile(r"(?<=[\d ])(Z|UTC|GMT|TAI|TT|GPS|TDB)$|: ?\d[\d.,_' ]*[+-]\d\d(?::?\d\d)?$", re.I)


def stated_above(table: Table, subject: str) -> str:
    """The value of a line such as "# time scale: GPS" above the header."""
    return _search_above(table, re.compile(rf"{subject}\s*[:=]\s*([\w-]+)", re.IGNORECASE))


def _search_above(table: Table, pattern: re.Pattern[str]) -> str:
    matches = (pattern.search(line[:200]) for line in table.text.lines[: table.header.line - 1])
    return next((match[1] for match in matches if match), "")


def table_epochs(reading: Reading, table: Table) -> Epoch:
    """UTC, unless the cells, a column, the heading, a line above it or an option gives another scale."""
    table = _with_time_from_weeks(reading, table)
    column = next((name for name in ("time", "date", *_COUNTS) if name in table), None)
    if heading := _find_elapsed_heading(table, column):
        return _read_elapsed_times(reading, table, heading)
    if column is None:
        table, column = _with_time_from_parts(reading, table), "time"
    cells = counted_times(table, column, *_COUNTS[column]) if column in _COUNTS else list(table.cells[column])
    if column == "time" and "date" in table and _CLOCK_ALONE.match(normalise_time(cells[0])):
        cells = [f"{date} {clock}" for date, clock in zip(table.cells["date"], cells, strict=True)]
    labels = {*table.cells.get("time_scale", []), *(table.headings[column].qualifiers & SCALE_WORDS)}
    for row, cell in enumerate(cells):
        if match := _SCALE_AT_END.search(cell, max(0, len(cell) - 24)):
            labels.add("UTC" if match[1] in (None, "Z", "z") else match[1])
            cells[row] = cell[: match.start()].rstrip() if match[1] else cell
    scales = {scale_named(label) or label for label in labels if label}
    if len(scales) > 1:
        raise reading.error(table.header.line, f"the table mixes the time scales {', '.join(sorted(scales))}")
    stated = scales.pop() if scales else stated_above(table, "time[ _](?:scale|system)")
    usual = "GPS" if column == "gps_seconds" else "UTC"
    scale = reading.time_scale(table.header.line, stated or reading.options.get("time_scale", usual))
    if (
        not stated
        and "time_scale" not in reading.options
        and usual == "UTC"
        and (mention := _search_above(table, _OTHER_SCALE))
    ):
        message = f"the title mentions {mention}, but the times were taken as UTC; {option('time_scale')} sets it"
        reading.note(Diagnostic("assumed_time_scale", message, time_scale="UTC"))
    clocks = [title for title in table.unused_titles if _CLOCK_WORDS & set(words(title))]
    if (
        clocks
        and column not in ("time", "gps_seconds")
        and not any(re.search(r":\d", cell.replace(_MIDNIGHT, "")) for cell in cells)
    ):
        message = f"the column {clocks[0]!r:.40} seems to hold the time of day: call it time, with values such as 03:00"
        raise reading.error(table.header.line, message)
    return reading.epochs(table.lines, cells, scale)


def is_elapsed_title(title: str) -> bool:
    """Return whether `title` is one such as elapsed_s, "Time (min)", time_since_epoch or seconds."""
    title_words = set(words(title))
    if not title_words <= _ELAPSED_WORDS | _TIME_WORDS | _SECONDS_IN.keys():
        return False
    if title_words & _SECONDS_IN.keys() and title_words & _TIME_WORDS:
        return True
    return bool(title_words & _ELAPSED_WORDS) or title.lower() in ("seconds", "minutes", "hours", "days")


def _find_elapsed_heading(table: Table, time_column: str | None) -> Heading | None:
    """Return the heading of the elapsed times, if the table has no dates."""
    titles = table.header.titles
    if matched(titles, {"year": (), "day": ("doy", "day_of_year")}) or table.cells.keys() & {"date", *_COUNTS}:
        return None
    if time_column:
        heading = table.headings[time_column]
        cell = table.cells[time_column][0]
        is_compact_date = normalise_time(cell) != cell and not is_elapsed_title(heading.title)  # such as 20240511
        return heading if _NUMBER.fullmatch(cell[:80]) and not is_compact_date else None
    return next((Heading(i, title, frozenset()) for i, title in enumerate(titles) if is_elapsed_title(title)), None)


def _read_elapsed_times(reading: Reading, table: Table, heading: Heading) -> Epoch:
    """Convert a column of elapsed times, whose unit is in its title or in a row of units, or else is the second."""
    title = heading.title
    column = "time"
    if column not in table:
        titles = [title, *(other.title for other in table.headings.values())]
        lines = set(table.lines)
        table = read_table(table.text, dict.fromkeys(titles, ()))
        table = table.only(line in lines for line in table.lines)
        column = title
    values = table.numbers(column)
    if reading.origin is None and values[0] != 0 and not _ELAPSED_WORDS & set(words(title)):
        message = (
            f"{table.cells[column][0]!r:.60} is not a date and time such as 2024-05-11T03:00:00; in a spreadsheet, "
            f"format the column as dates, or name a count of time mjd, jd or unix, or for elapsed time give the time "
            f"at which it is 0 with {option('epoch')}"
        )
        raise reading.error(table.lines[0], message)
    heading_words = {*words(title), *table.headings[column].qualifiers}
    units = {_SECONDS_IN[word] for word in heading_words & _SECONDS_IN.keys()}
    if len(units) > 1:
        raise reading.error(table.header.line, f"the column {title!r:.40} names more than one unit of time")
    if not units:
        message = f"the column {title!r:.40} has no unit and was taken as seconds; a title such as elapsed_days sets it"
        reading.note(Diagnostic("assumed_unit", message, quantity="elapsed times", unit="s"))
    seconds = scaled(values, min(units, default=1.0))
    return reading.convert_elapsed_times(table.lines, seconds, f"there is no date, only the elapsed time {title!r:.40}")


def _with_time_from_weeks(reading: Reading, table: Table) -> Table:
    """A GPS week and the seconds into it become the column gps_seconds, unless there is a date too."""
    if "time" in table and _WEEK_AND_SECONDS.fullmatch(table.cells["time"][0]):
        parts = [cell.replace(":", " ").partition(" ") for cell in table.cells["time"]]
        cells = {"week": [part[0] for part in parts], "time": [part[2] for part in parts]}
        table = replace(table, headings=table.headings | {"week": table.headings["time"]}, cells=table.cells | cells)
    counts = [name for name in ("tow", "gps_seconds", "time") if name in table and _is_count(table.cells[name][0])]
    is_dated = "date" in table or ("time" in table and "time" not in counts)
    if is_dated or not counts:
        return table
    heading = table.headings[counts[0]]
    if "week" in table:
        per_second = 1000 if "ms" in heading.qualifiers or heading.title.lower() == "itow" else 1
        weeks = table.numbers("week", 0, 9999)
        for row in np.flatnonzero(weeks % 1)[:1]:
            raise reading.error(table.lines[row], f"the GPS week {weeks[row]:g} is not a whole number")
        if np.median(weeks) < _WEEKS_TO_ROLL_OVER:
            message = (
                f"GPS week {np.median(weeks):.0f} is before 2000; if the receiver counts modulo 1024, add 1024 or 2048"
            )
            reading.note(Diagnostic("possible_week_rollover", message, gps_week=int(np.median(weeks))))
        seconds = _decimals(table, counts[0], 0, _WEEK * per_second)
        totals = [f"{int(week) * _WEEK + second / per_second:f}" for week, second in zip(weeks, seconds, strict=True)]
        heading = heading._replace(qualifiers=heading.qualifiers | table.headings["week"].qualifiers)
    elif counts[0] == "tow" or table.numbers(counts[0]).max() <= _WEEK:
        if counts[0] == "time" or table.cells.keys() & {"mjd", "jd", "unix"}:
            return table
        raise reading.error(table.header.line, f"{heading.title!r:.40} counts within a week: add a column gps_week")
    else:
        return table
    others = {name: cells for name, cells in table.cells.items() if name not in ("time", *_COUNTS)}
    return replace(table, headings=table.headings | {"gps_seconds": heading}, cells=others | {"gps_seconds": totals})


def _is_count(cell: str) -> bool:
    return bool(re.fullmatch(r"\d+([ ,'\u2019]\d{3})*([.,]\d*)?([eE][+-]?\d+)?", cell, re.ASCII))


def _with_time_from_parts(reading: Reading, table: Table) -> Table:
    """From columns that run from the year to the minute or the second."""
    needed = [part for part in _PARTS if part != "second"]
    if not matched(table.header.titles, _PARTS).keys() >= set(needed):
        raise reading.error(table.header.line, f"there is no column time among {', '.join(table.header.titles)}")
    parts = read_table(table.text, _PARTS, required=needed)
    seconds = parts.numerals("second") if "second" in parts else ["0"] * len(parts)
    rows = zip(parts.lines, seconds, *(parts.cells[part] for part in needed), strict=True)
    times = {
        line: "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}{}{}".format(*whole, *second.partition("."))
        for line, second, *whole in rows
    }
    cells = table.cells | {"time": [times[line] for line in table.lines]}
    return replace(table, headings=table.headings | {"time": parts.headings["hour"]}, cells=cells)


def counted_times(table: Table, column: str, zero: float, per_day: int) -> list[str]:
    """ISO times from a count that is `zero` at the start of 2000, and has so many steps in a day."""
    counts = _decimals(table, column, zero + FIRST_DAY * per_day, zero + LAST_DAY * per_day)
    nanoseconds = np.array([round((count - Decimal(zero)) * (DAY_NS // per_day)) for count in counts], dtype="m8[ns]")
    return list(map(str, np.datetime_as_string(DAY_ZERO + nanoseconds)))


def _decimals(table: Table, column: str, low: float, high: float) -> list[Decimal]:
    """For decimal arithmetic: a Julian date in a double is good to 40 microseconds, or 30 cm along an orbit."""
    spelled = zip(table.numerals(column), table.numbers(column, low, high).tolist(), strict=True)
    return [Decimal(cell if cell.replace(".", "").isdecimal() else value) for cell, value in spelled]
