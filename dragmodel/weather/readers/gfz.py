"""GFZ's daily files, `Kp_ap_Ap_SN_F107_*.txt`."""

import re

from dragmodel.textio.text import Text
from dragmodel.weather.readers.rows import Rows
from dragmodel.weather.readings import MEASURED, Readings

GFZ_SIGN = re.compile(r"^[ \t]*\d{4}([ \t]+\d\d?){2}[ \t]+\d+[ \t]+\d+[.,]5[ \t]+\d{4}\s", re.M)
_FIELDS = 28


def read_gfz(text: Text) -> Readings:
    rows, started = Rows(text, "GFZ's"), False
    for number, line in enumerate(text.lines, 1):
        words = line.partition("#")[0].split()
        started = started or bool(re.match(r"\s*\d{4}\s+\d", line))
        if started and words:
            if len(words) != _FIELDS:
                raise text.error(number, f"a row of GFZ's indices has {_FIELDS} fields, but this has {len(words)}")
            rows.add(number, rows.day(number, *words[:3]), MEASURED, words[25], words[23], words[15:23])
    return rows.readings()
