"""Writing an element set: as a TLE, or as a CCSDS OMM in KVN, XML or JSON."""

import json
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from sgp4.exporter import export_tle

from dragmodel.errors import InputError
from dragmodel.formats.output import (
    ascii_text,
    format_real,
    kvn_lines,
    message_header,
    suffix_of,
    write_text,
    xml_elements,
)
from dragmodel.textio.unpacking import FilePath

if TYPE_CHECKING:
    from sgp4.api import Satrec

    from dragmodel.formats.element_set import ElementSet

ELEMENT_SUFFIXES = (".tle", ".omm", ".omm.xml", ".json")
UNKNOWN_NUMBER = 99999
_LARGEST_ALPHA5 = 339_999
_DESIGNATOR = re.compile(r"(?:19|20)(\d\d)-?(\d{3})-?([A-Z]{1,3})", re.ASCII)
_YEARS = ("1957", "2056")


def tle_lines(elements: ElementSet, model: Satrec) -> tuple[str, str]:
    """From the set and the sgp4 package's model of it, which must carry its catalogue number."""
    if not _YEARS[0] <= elements.epoch.iso(0)[:4] <= _YEARS[1]:
        raise InputError(f"a TLE's epoch lies from {' to '.join(_YEARS)}, not at {elements.epoch.iso(0)}: write an OMM")
    launch = _DESIGNATOR.fullmatch(elements.object_id.upper())
    model.intldesg, model.classification, model.elnum = "".join(launch.groups()) if launch else "", "U", 999
    first, second = export_tle(model)
    if not len(first) == len(second) == 69:
        raise InputError(f"the values of {elements!r} do not fit the columns of a TLE: write an OMM")
    return first, second


def tle_number(elements: ElementSet) -> int:
    number = UNKNOWN_NUMBER if elements.norad_id is None else elements.norad_id
    if number > _LARGEST_ALPHA5:
        raise InputError(f"a TLE holds catalogue numbers up to {_LARGEST_ALPHA5}, not {number}: write an OMM")
    return number


def write_element_set(path: FilePath, elements: ElementSet, comment: str = "") -> None:
    suffix = suffix_of(path, ELEMENT_SUFFIXES)
    if suffix == ".tle":
        title = ascii_text(elements.name, 24)
        title = f"0 {title}" if re.match(r"[012]\s|[#%/`]", title) else title  # or it would pass for another line
        write_text(path, "\n".join([*filter(None, [title]), *elements.lines(), ""]))
        return
    metadata, mean, parameters = _omm(elements)
    comments = [("COMMENT", comment)] if comment else []
    if suffix == ".json":
        write_text(path, json.dumps([{**metadata, **mean, **parameters}], indent=1) + "\n")
        return
    mean, parameters = (
        {key: format_real(value) if isinstance(value, float) else value for key, value in block.items()}
        for block in (mean, parameters)
    )
    if suffix == ".omm":
        lines = [*kvn_lines({"CCSDS_OMM_VERS": "2.0", **message_header()}), "", *kvn_lines(metadata), ""]
        lines += [*map(" ".join, comments), *kvn_lines(mean), "", *kvn_lines(parameters)]
    else:
        lines = [
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<omm xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" id="CCSDS_OMM_VERS" version="2.0">',
            f"<header>{xml_elements(message_header().items())}</header>",
            f"<body><segment><metadata>{xml_elements(metadata.items())}</metadata>",
            f"<data><meanElements>{xml_elements([*comments, *mean.items()])}</meanElements>",
            f"<tleParameters>{xml_elements(parameters.items())}</tleParameters></data>",
            "</segment></body></omm>",
        ]
    write_text(path, "\n".join([*lines, ""]))


def _omm(elements: ElementSet) -> tuple[Mapping[str, object], Mapping[str, object], Mapping[str, object]]:
    """The metadata, the mean elements and the TLE's parameters."""
    metadata = {
        "OBJECT_NAME": ascii_text(elements.name) or "UNKNOWN",
        "OBJECT_ID": ascii_text(elements.object_id) or "UNKNOWN",
        "CENTER_NAME": "EARTH",
        "REF_FRAME": "TEME",
        "TIME_SYSTEM": "UTC",
        "MEAN_ELEMENT_THEORY": "SGP4",
    }
    mean = {
        "EPOCH": elements.epoch.iso(6),
        "MEAN_MOTION": elements.mean_motion_rev_day,
        "ECCENTRICITY": elements.eccentricity,
        "INCLINATION": elements.inclination_deg,
        "RA_OF_ASC_NODE": elements.raan_deg,
        "ARG_OF_PERICENTER": elements.argp_deg,
        "MEAN_ANOMALY": elements.mean_anomaly_deg,
    }
    parameters = {
        "EPHEMERIS_TYPE": 0,
        "CLASSIFICATION_TYPE": "U",
        "NORAD_CAT_ID": UNKNOWN_NUMBER if elements.norad_id is None else elements.norad_id,
        "ELEMENT_SET_NO": 999,
        "REV_AT_EPOCH": 0,
        "BSTAR": elements.bstar,
        "MEAN_MOTION_DOT": elements.mean_motion_dot,
        "MEAN_MOTION_DDOT": 0.0,
    }
    return metadata, mean, parameters
