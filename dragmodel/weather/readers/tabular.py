"""CelesTrak's CSV, and any other table with a date, the observed F10.7 and Ap."""

import re

from dragmodel.errors import Diagnostic, warn
from dragmodel.textio.dates import iso_times
from dragmodel.textio.table import read_table
from dragmodel.textio.text import Text
from dragmodel.textio.writing import plain_text
from dragmodel.weather.readers.celestrak import CELESTRAK
from dragmodel.weather.readers.rows import Rows
from dragmodel.weather.readings import DAILY, MEASURED, MONTHLY, Readings
from dragmodel.weather.record import SLOTS

TABLE_SIGN = re.compile(r"(?<![a-z])f ?10[._, ]?7", re.I)
_FLUX, _MEAN, _TYPE = "F10.7_OBS", "F10.7_MEAN", "F10.7_DATA_TYPE"
_HISTORY = [f"AP{slot + 1}" for slot in range(SLOTS)]
_COLUMNS = {
    "DATE": ("time", "day", "epoch", "datetime"),
    _FLUX: ("F107_OBS", "F10.7_OBSERVED", "F10.7", "F107", "F10.7_FLUX", "F10.7_INDEX"),
    "AP_AVG": ("ap", "ap_daily", "daily_ap", "ap_index", "planetary_ap"),
    _MEAN: ("F10.7A", "F10.7_AVG"),
    _TYPE: ("F107_DATA_TYPE",),
    **dict.fromkeys(_HISTORY, ()),
}
_KINDS = {"OBS": MEASURED, "INT": MEASURED, "PRD": DAILY, "PRM": MONTHLY}


def read_index_table(text: Text) -> Readings:
    table = read_table(text, _COLUMNS, required=("DATE", _FLUX))
    rows = Rows(text, CELESTRAK if _TYPE in table else "the table's")
    times = iso_times(text, table.lines, table.cells["DATE"], remedy="write the dates as 2024-05-11")
    if _MEAN in table:
        title = table.headings[_MEAN].title
        message = f"the column {title!r:.40} is not used; means come from the daily flux"
        warn(Diagnostic("ignored_columns", f"{text.name}: {message}", file=text.name, columns=[title]))
    if _TYPE not in table and (unused := table.unused_titles):
        columns = f"the column {unused[0]!r} is" if len(unused) == 1 else f"the columns {', '.join(unused)} are"
        lack = "" if "AP_AVG" in table or _HISTORY[0] in table else "; there is no column Ap"
        message = f"{text.name}: {plain_text(columns, 200)} not used{lack}"
        warn(Diagnostic("ignored_columns", message, file=text.name, columns=unused))
    types = [cell.upper() for cell in table.cells[_TYPE]] if _TYPE in table else ["OBS"] * len(table)
    values = [table.numerals(name) if name in table else [""] * len(table) for name in (_FLUX, "AP_AVG", *_HISTORY)]
    for line, time, kind, flux, ap_daily, *ap in zip(table.lines, times, types, *values, strict=True):
        if kind not in _KINDS and (kind or flux):
            raise text.error(line, f"{_TYPE} is {kind!r:.40}, which is not one of {', '.join(_KINDS)}")
        day = rows.day_of_time(line, time)
        rows.add(line, day, _KINDS.get(kind, MEASURED), flux, ap_daily, ap, kind == "INT")
    return rows.readings()
