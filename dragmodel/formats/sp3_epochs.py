"""The epoch lines of an SP3 file, including those that real producers write with a field out of range."""

import datetime as dt
import re
from collections.abc import Sequence

from dragmodel.formats.reading import Reading

_EPOCH = re.compile(r"\*\s+(\d{4})" + r"\s+(\d\d?)" * 4 + r"\s+(\d{0,2})(\.\d+)?\s*", re.ASCII)
_STEP = re.compile(r"\d{1,6}(\.\d*)?", re.ASCII)
_ONE_DAY = dt.timedelta(days=1)
_ON_THE_GRID = 1e-5


def iso_epochs(reading: Reading, lines: Sequence[int], records: Sequence[str], step: str) -> list[str]:
    """Second 60, minute 60, hour 24 and day 0 are carried over, and must then fit the header's `step`.

    Hour 24 may be the start of its own day as well as the end.
    """
    matches = []
    for number, record in zip(lines, records, strict=True):
        if (match := _EPOCH.fullmatch(record[:80])) is None:
            raise reading.error(number, f"{record!r:.60} is not an SP3 epoch; the file may be damaged or cut short")
        matches.append(match)
    times = ["{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}{:.10}".format(*match.groups("")) for match in matches]
    odd = [i for i, t in enumerate(times) if t[8:10] == "00" or t[11:13] == "24" or "60" in (t[14:16], t[17:19])]
    spacing = float(step) if _STEP.fullmatch(step) else 0.0
    carried: dict[int, dt.datetime] = {}
    for i in odd:
        try:
            time = _carried(matches[i])
            following = _carried(matches[i + 1]) if i + 1 < len(times) else None
            previous = carried.get(i - 1) or _carried(matches[i - 1]) if i else None
        except ValueError, OverflowError:
            continue  # refused, with its line, when the times are converted
        choices = [time, time - _ONE_DAY] if matches[i][4] == "24" else [time]
        if times[i][11:19] == "23:59:60" and following and not _fits(time, following, spacing):
            continue  # a true leap second
        if previous:
            choices = [choice for choice in choices if _fits(previous, choice, spacing)]
        elif following:
            choices = [choice for choice in choices if _fits(choice, following, spacing)]
        if not choices:
            message = (
                f"the epoch {times[i][:19]} is out of range, and carried over it does not fit the step of {step:.20} s"
            )
            raise reading.error(lines[i], message)
        carried[i] = choices[0]
        times[i] = carried[i].isoformat(timespec="seconds") + (matches[i][7] or "")[:10]
    return times


def _carried(match: re.Match[str]) -> dt.datetime:
    year, month, day, hour, minute, second = (int(field or 0) for field in match.groups()[:6])
    if day > 31 or hour > 24 or max(minute, second) > 60:
        raise ValueError
    start = dt.datetime(year, month, max(day, 1)) - _ONE_DAY * (day == 0)
    return start + dt.timedelta(hours=hour, minutes=minute, seconds=second + float(match[7] or 0))


def _fits(earlier: dt.datetime, later: dt.datetime, step: float) -> bool:
    """Whether the two are a whole number of steps apart, and less than a day if a step is."""
    seconds = (later - earlier).total_seconds()
    is_on_grid = not step or abs(seconds - round(seconds / step) * step) < _ON_THE_GRID
    return is_on_grid and 0 < seconds < max(2 * step, _ONE_DAY.total_seconds())
