"""Telling a file's format from its content."""

import re
from collections.abc import Callable, Iterator

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.formats import cpf, delft, gmat, omm, sp3, starlink, stk, tle
from dragmodel.formats.ccsds import kinds_of_messages
from dragmodel.formats.earth_explorer import parse_earth_explorer
from dragmodel.formats.oem import parse_oem
from dragmodel.formats.opm import parse_opm
from dragmodel.formats.reading import Reading
from dragmodel.formats.table_times import TIME_COLUMNS, is_elapsed_title
from dragmodel.formats.tables import STATE_COLUMNS, parse_state_table
from dragmodel.textio.markup import xml_entries
from dragmodel.textio.table import MAX_TITLE_LINES, find_header
from dragmodel.textio.text import COMMENT, Text

MESSAGES = ("OEM", "OPM", "OMM")


def _parse_messages(reading: Reading) -> list[Ephemeris]:
    kinds = kinds_of_messages(reading, ("OEM", "OPM"))
    return [arc for kind, parse in (("OEM", parse_oem), ("OPM", parse_opm)) if kind in kinds for arc in parse(reading)]


ELEMENT_PARSERS: dict[str, Callable[[Reading], Iterator[tle.Draft]]] = {
    "TLE": tle.tle_drafts,
    "OMM": omm.message_drafts,
    "OMM JSON": omm.json_drafts,
    "OMM CSV": omm.table_drafts,
}
STATE_PARSERS: dict[str, Callable[[Reading], list[Ephemeris]]] = {
    "OEM": _parse_messages,
    "OPM": _parse_messages,
    "SP3": sp3.parse_sp3,
    "EOF": parse_earth_explorer,
    "TU Delft": delft.parse_delft,
    "STK": stk.parse_stk,
    "GMAT": gmat.parse_gmat_report,
    "Starlink": starlink.parse_starlink,
    "CPF": cpf.parse_cpf,
    "CSV": parse_state_table,
}
_KNOWN = (
    "TLE, OMM, OPM, OEM, SP3, Sentinel EOF, STK .e, GMAT report, Starlink, CPF, TU Delft density, "
    "or a table of time with x, y, z or lat, lon, alt"
)
_FIRST_LINES = {"SP3": sp3.FIRST_LINE, "STK": stk.FIRST_LINE, "CPF": cpf.FIRST_LINE, "Starlink": starlink.SIGN}
_XML_ROOTS = {"OEM": "OEM", "OPM": "OPM", "OMM": "OMM", "EARTH_EXPLORER_FILE": "EOF", "EARTH_OBSERVATION_FILE": "EOF"}
_KVN_VERSION = re.compile(r"CCSDS_(\w{3})_VERS\s*=", re.IGNORECASE)
_JSON_START = re.compile(r'(\[\s*)*\{\s*["}]|\[\s*[\[\]]')
_HEAD = 2**16


def format_of(text: Text) -> str:
    """A key of one of the two tables of parsers."""
    head = text.text[text.start : text.start + _HEAD]
    if re.match(r"<(!doctype\s+)?html", head, re.IGNORECASE):
        raise text.error(None, "this is a web page, not an orbit file; the download may have failed")
    if re.match(r"<(\?xml|!|[\w:]*(ndm|oem|opm|omm|earth_)\w*[\s>])", head, re.IGNORECASE):
        return _xml_format(text)
    if _JSON_START.match(head):
        return "OMM JSON"
    head = text.text.lstrip()[:_HEAD]  # SP3 starts with what looks like a comment
    for line in [line.strip().strip('"') for line in head.split("\n") if line.strip()][:MAX_TITLE_LINES]:
        if version := _KVN_VERSION.match(line):
            if (kind := version[1].upper()) not in _XML_ROOTS:
                raise text.error(None, f"this is a CCSDS {kind}; of those messages, OEM, OPM and OMM can be read")
            return kind
        for kind, first_line in _FIRST_LINES.items():
            if first_line.match(line):
                return kind
        if gmat.SIGN.search(line) and not COMMENT.match(line):
            return "GMAT"
        if tle.LINE_START.match(line) and re.search(r"\d{3}\.\d{8}|\.\d{4}\s+\d{7}\s", line) and ":" not in line:
            return "TLE"
        if delft.ROW.match(line) and "arglat" in head.lower():
            return "TU Delft"
    if "MEAN_MOTION" in find_header(text, omm.COLUMNS).found:
        return "OMM CSV"
    header = find_header(text, STATE_COLUMNS)
    coordinates = len(header.found.keys() & {"x", "y", "z", "lat", "lon", "alt"})
    is_timed = bool(header.found.keys() & TIME_COLUMNS.keys()) or any(map(is_elapsed_title, header.titles[:1]))
    if coordinates >= 2 and (header.separator != " " or (coordinates >= 3 and is_timed)):  # prose has spaces too
        return "CSV"
    opening = head.partition("\n")[0]
    raise text.error(None, f"this is not an orbit file in a known format ({_KNOWN}); it starts with {opening!r:.60}")


def _xml_format(text: Text) -> str:
    for entry in xml_entries(text):
        if entry.key in _XML_ROOTS:
            return _XML_ROOTS[entry.key]
    raise text.error(None, "this XML holds no OEM, OPM, OMM or Earth Explorer orbit")
