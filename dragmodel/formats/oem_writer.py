"""Writing a CCSDS Orbit Ephemeris Message."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.frames import FRAMES
from dragmodel.earth.interpolation import HERMITE_NODES
from dragmodel.errors import Diagnostic, warn
from dragmodel.formats.annotations import format_annotations
from dragmodel.formats.ccsds import COVARIANCE_KEYS, SPACECRAFT_KEYS, STATE_KEYS
from dragmodel.formats.covariance import LOWER_TRIANGLE, state_jacobians
from dragmodel.formats.output import (
    ascii_text,
    in_order,
    iso_stamps,
    kvn_lines,
    message_header,
    write_text,
    xml_elements,
)
from dragmodel.formats.segments import BREAK_COMMENT
from dragmodel.textio.unpacking import FilePath, source_name
from dragmodel.units import as_choice

_DIGITS = 16
"""The standard's limit. Interpolation amplifies rounding where a segment ends just after a regular step."""


def write_oem(
    path: FilePath, ephemeris: Ephemeris, *, frame: str = "GCRF", time_scale: str = "UTC", comments: Iterable[str] = ()
) -> None:
    """Write a CCSDS Orbit Ephemeris Message, version 2.0, with the covariance if there is one.

    Parameters
    ----------
    path : str or path
        The file is XML if the name ends in .xml, and otherwise KVN. With .gz after that it is packed. "-" is standard
        output.
    ephemeris : Ephemeris
        Each of its breaks starts a segment. Its assumptions, spacecraft and manoeuvres become comments.
    frame : {"GCRF", "ITRF", "TEME", "EME2000", "TOD", "MOD"}
        The frame to write in.
    time_scale : {"UTC", "TAI", "TT", "GPS", "TDB"}
        The time scale to write in.
    comments : iterable of str
        More comment lines.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 6878e3, inclination_deg=97.4)
    >>> orbit = dm.propagate(state, 600, dm.Gravity(0), step=60).ephemeris
    >>> dm.write_oem("orbit.oem", orbit, frame="EME2000")
    >>> len(dm.read_ephemeris("orbit.oem"))
    11
    """
    arc, frame = in_order(ephemeris).with_velocities(), as_choice(frame, FRAMES, "frame")
    header = message_header()
    known = {key: getattr(arc.spacecraft, name) for key, name in SPACECRAFT_KEYS.items()}
    remarks = [
        ascii_text(text, 240) for text in (*([comments] if isinstance(comments, str) else comments), *arc.assumptions)
    ]
    remarks += [f"{key}={value}" for key, value in known.items() if value is not None]
    annotations = format_annotations(arc, is_ccsds=True)  # in the header, so that any segment can be deleted
    segments = [
        _OemSegment(part, frame, time_scale, [BREAK_COMMENT, *remarks] if i else remarks)
        for i, part in enumerate(_segments(arc))
    ]
    is_xml = source_name(path).lower().removesuffix(".gz").endswith(".xml")
    write_text(path, "\n".join((_oem_xml if is_xml else _oem_kvn)(header, annotations, segments)) + "\n")
    if frame == "MOD":
        message = "REF_FRAME = MOD is not a frame of CCSDS 502.0-B-2, so other programs may reject the file"
        warn(Diagnostic("nonstandard_frame", message, frame=frame))


class _OemSegment:
    """A segment's values as text, for either encoding."""

    def __init__(self, arc: Ephemeris, frame: str, time_scale: str, comments: list[str]) -> None:
        self.times, self.comments = iso_stamps(arc.epoch, time_scale), comments
        self.metadata = {
            "OBJECT_NAME": ascii_text(arc.name) or "UNKNOWN",
            "OBJECT_ID": ascii_text(arc.object_id) or "UNKNOWN",
            "CENTER_NAME": "EARTH",
            "REF_FRAME": "ITRF2020" if frame == "ITRF" else frame,
            "TIME_SYSTEM": time_scale.upper(),
            "START_TIME": self.times[0],
            "STOP_TIME": self.times[-1],
            "INTERPOLATION": "HERMITE",
            "INTERPOLATION_DEGREE": str(max(1, min(2 * HERMITE_NODES, len(arc)) - 1)),  # Orekit takes degree + 1 states
        }
        states = np.hstack(arc.in_frame(frame)) / 1e3  # type: ignore[arg-type]
        formats = [f"{{:.{_DIGITS - len(str(int(largest)))}f}}" for largest in np.abs(states).max(axis=0)]
        self.states = (list(map(str.format, formats, state, strict=True)) for state in states.tolist())
        self.covariances: Iterable[list[str]] = []
        if arc.covariance is not None:
            turn = np.linalg.inv(state_jacobians(frame, arc.epoch))
            matrices = turn @ arc.covariance @ np.swapaxes(turn, 1, 2) / 1e6
            triangles = matrices[:, LOWER_TRIANGLE[0], LOWER_TRIANGLE[1]].tolist()
            self.covariances = ([f"{x:.15e}" for x in triangle] for triangle in triangles)


def _oem_kvn(header: dict[str, str], comments: list[str], segments: list[_OemSegment]) -> Iterator[str]:
    yield from kvn_lines({"CCSDS_OEM_VERS": "2.0"})
    yield from (f"COMMENT {comment}" for comment in comments)
    yield from kvn_lines(header)
    for segment in segments:
        yield from ["", "META_START", *kvn_lines(segment.metadata), "META_STOP", ""]
        yield from (f"COMMENT {comment}" for comment in segment.comments)
        yield from (" ".join([time, *state]) for time, state in zip(segment.times, segment.states, strict=True))
        if segment.covariances:
            yield from ["", "COVARIANCE_START"]
            for time, triangle in zip(segment.times, segment.covariances, strict=True):
                yield from [f"EPOCH = {time}", f"COV_REF_FRAME = {segment.metadata['REF_FRAME']}"]
                yield from (" ".join(triangle[a:b]) for a, b in itertools.pairwise((0, 1, 3, 6, 10, 15, 21)))
            yield "COVARIANCE_STOP"


def _oem_xml(header: dict[str, str], comments: list[str], segments: list[_OemSegment]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<oem xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" id="CCSDS_OEM_VERS" version="2.0">'
    yield "<header>"
    yield from (xml_elements([("COMMENT", comment)]) for comment in comments)
    yield from [xml_elements(header.items()), "</header>", "<body>"]
    for segment in segments:
        yield from ["<segment>", f"<metadata>{xml_elements(segment.metadata.items())}</metadata>", "<data>"]
        yield from (xml_elements([("COMMENT", comment)]) for comment in segment.comments)
        for time, state in zip(segment.times, segment.states, strict=True):
            yield f"<stateVector>{xml_elements(zip(('EPOCH', *STATE_KEYS), (time, *state), strict=True))}</stateVector>"
        for time, triangle in zip(segment.times, segment.covariances, strict=False):
            keys, values = (
                ("EPOCH", "COV_REF_FRAME", *COVARIANCE_KEYS),
                (time, segment.metadata["REF_FRAME"], *triangle),
            )
            yield f"<covarianceMatrix>{xml_elements(zip(keys, values, strict=True))}</covarianceMatrix>"
        yield from ["</data>", "</segment>"]
    yield from ["</body>", "</oem>"]


def _segments(arc: Ephemeris) -> Iterator[Ephemeris]:
    """Split at each break, and between two states with one time."""
    times = arc.epoch.tai_ns
    repeats = np.flatnonzero(np.diff(times) == 0) + 1
    breaks = np.searchsorted(
        times, np.setdiff1d(np.array([time.tai_ns for time in arc.breaks], np.int64), times[repeats])
    )
    edges = sorted({0, len(arc), *repeats.tolist(), *breaks.tolist()})
    return (arc[start:end] for start, end in itertools.pairwise(edges))
