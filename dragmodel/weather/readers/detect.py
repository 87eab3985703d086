"""Finding an index file's format from its content."""

import re

from dragmodel.errors import RangeError
from dragmodel.textio.text import Text
from dragmodel.weather.readers.celestrak import CELESTRAK_SIGN, read_celestrak_text
from dragmodel.weather.readers.gfz import GFZ_SIGN, read_gfz
from dragmodel.weather.readers.msfc import MSFC_SIGN, read_msfc
from dragmodel.weather.readers.swpc import (
    JSON_SIGN,
    OUTLOOK_SIGN,
    TEXT_SIGN,
    read_27_day_outlook,
    read_45_day_text,
    read_swpc_json,
)
from dragmodel.weather.readers.tabular import TABLE_SIGN, read_index_table
from dragmodel.weather.readings import Readings

MAX_CHARACTERS = 64 * 2**20
MAX_LINES = 1_000_000
_HEAD = 50_000
_WEB_PAGE = re.compile(r"\s*<(!doctype\s+html|html|head|body)", re.I)
_DESCRIPTION = re.compile(r"^Columns\s+Description|format description", re.I | re.M)


def read_indices(text: Text, percentile: float = 50.0) -> Readings:
    """The rows of any index file. `percentile` chooses among the columns of a forecast that has several."""
    if len(text.text) > MAX_CHARACTERS or text.text.count("\n") > MAX_LINES:
        raise text.error(None, f"an index file is limited to {MAX_CHARACTERS // 2**20} MiB and {MAX_LINES:,} lines")
    head = text.text[:_HEAD]
    if _WEB_PAGE.match(head):
        raise text.error(None, "this is a web page, not a file of indices")
    if _DESCRIPTION.search(head):
        raise text.error(None, "this describes a format of index files, and is not one itself")
    if JSON_SIGN.search(head):
        return read_swpc_json(text, percentile)
    if MSFC_SIGN.search(head):
        return read_msfc(text, percentile)
    for sign, read in (
        (TEXT_SIGN, read_45_day_text),
        (OUTLOOK_SIGN, read_27_day_outlook),
        (GFZ_SIGN, read_gfz),
        (CELESTRAK_SIGN, read_celestrak_text),
        (TABLE_SIGN, read_index_table),
    ):
        if sign.search(head):
            if percentile != 50.0:
                raise RangeError(f"{text.name} has no {percentile:g}% forecast, but one series only")
            return read(text)
    raise text.error(
        None,
        "it holds no indices in a known layout with F10.7: CelesTrak's text or CSV, GFZ's Kp_ap_Ap_SN_F107, "
        "SWPC's 45-day or 27-day forecast or predicted solar cycle, MSFC's monthly table, or a table of date, f107, ap",
    )
