"""CelesTrak's space weather file in its fixed-width layout, which AGI's older files share."""

import re

from dragmodel.textio.text import Text
from dragmodel.weather.readers.rows import Rows
from dragmodel.weather.readings import DAILY, MEASURED, MONTHLY, Readings

CELESTRAK = "CelesTrak's"
CELESTRAK_SIGN = re.compile(
    r"^[ \t]*(DATATYPE\s+CssiSpaceWeather|BEGIN\s+OBSERVED|\d{4}([ \t]+\d\d?){2}[ \t]+\d{4}[ \t]+\d\d?\s)", re.I | re.M
)

_SECTIONS = {"OBSERVED": MEASURED, "DAILY_PREDICTED": DAILY, "MONTHLY_PREDICTED": MONTHLY, "MONTHLY_FIT": MONTHLY}
_ROW = re.compile(r"\d{4}\s+\d")
_NINE_AP_COLUMNS = re.compile(r"(    |   \d|  [\d-]\d| \d\d\d){9}")
_INTERPOLATED = ("2", "3", "4")
_FIELDS = 33
_MONTHLY_FIELDS = 12


def read_celestrak_text(text: Text) -> Readings:
    rows, section = Rows(text, CELESTRAK), None
    for number, line in enumerate(map(str.strip, text.lines), 1):
        words = line.upper().split()
        if len(words) == 2 and words[0] in ("BEGIN", "END"):
            if words[1] not in _SECTIONS:
                raise text.error(number, f"the section {words[1]:.40} is not one of {', '.join(_SECTIONS)}")
            section = words[1] if words[0] == "BEGIN" else None
        elif _ROW.match(line) or (section and line and not line.startswith("#")):
            flux, qualifier, ap = _fields(text, number, line, words)
            # Rows copied out of their section: only measurements have a qualifier, and monthly rows have no ap.
            kind = _SECTIONS[section] if section else MEASURED if qualifier else DAILY if ap[8].strip() else MONTHLY
            rows.add(number, rows.day(number, *words[:3]), kind, flux, ap[8], ap[:8], qualifier in _INTERPOLATED)
    if section:
        raise text.error(len(text.lines), f"the file ends before END {section}, so it is cut short")
    return rows.readings()


def _fields(text: Text, number: int, line: str, words: list[str]) -> tuple[str, str, list[str]]:
    """The observed flux, its qualifier, and the eight ap with their mean: by column, or else by counting words."""
    if len(words) > 3 and _NINE_AP_COLUMNS.fullmatch(line, 46, 82) and line[116:117] in ("", " ", ".", ","):
        if len(line) not in (86, 88, 92, 98, 100, 106, 112, 118, 124, 130):
            raise text.error(number, "the row ends inside a field, so it is cut short or its columns have moved")
        return line[112:118], line[98:100].strip(), [line[start : start + 4] for start in range(46, 82, 4)]
    if len(words) in (_FIELDS, _FIELDS - 1):
        return words[-3], words[-6] if len(words) == _FIELDS else "", words[14:23]
    if len(words) in (_MONTHLY_FIELDS, _MONTHLY_FIELDS + 1) and re.search("[.,]", words[6]):
        return words[-3], "", [""] * 9
    raise text.error(number, f"a row of CelesTrak's indices has {_FIELDS} fields, but this has {len(words)}")
