"""NASA MSFC's monthly tables of 13-month smoothed F10.7 and Ap at several percentiles."""

import re

from dragmodel.errors import RangeError
from dragmodel.textio.text import Text
from dragmodel.weather.readers.rows import MONTHS, Rows
from dragmodel.weather.readings import MONTHLY, Readings

MSFC_SIGN = re.compile(rf"^[ \t]*\d{{4}}[.,]\d+[ \t]+({'|'.join(MONTHS)})\s", re.I | re.M)
_PERCENTILE = re.compile(r"(?<![\d.,])(\d{1,2}(?:[.,]\d{1,3})?) ?%")


def read_msfc(text: Text, percentile: float) -> Readings:
    rows, started = Rows(text, f"NASA MSFC's {percentile:g}%"), False
    columns = [95.0, 50.0, 5.0] * 2
    for number, line in enumerate(text.lines, 1):
        words = line.partition("#")[0].split()
        heading = [float(found.replace(",", ".")) for found in _PERCENTILE.findall(line)]
        started = started or bool(MSFC_SIGN.match(line))
        if len(heading) > 1 and heading[: len(heading) // 2] == heading[len(heading) // 2 :]:
            columns = heading
        elif started and words and words[0][0].isdigit():
            if percentile not in columns:
                offered = ", ".join(f"{value:g}" for value in sorted(set(columns)))
                raise RangeError(f"{text.name} has no {percentile:g}% forecast; its percentiles are {offered}")
            if len(words) != 2 + len(columns) or not re.search(r"[.,]\d", words[-1]):
                raise text.error(
                    number, f"a row of MSFC's table has a year, a month and {len(columns)} decimal numbers"
                )
            flux, ap = words[2 + columns.index(percentile) :: len(columns) // 2]
            rows.add(number, rows.day(number, re.split("[.,]", words[0])[0], words[1]), MONTHLY, flux, ap)
    return rows.readings()
