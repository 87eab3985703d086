"""The "modified ITC" layout, in which SpaceX publishes Starlink's ephemerides and other operators submit theirs.

Four lines of header end with the frame of the covariances. Then each state, in km and km/s in the mean equator and
equinox of J2000, is followed by the lower triangle of its covariance on three lines.
"""

import itertools
import re

from dragmodel.earth.ephemeris import PARTIAL_COVARIANCE, Ephemeris
from dragmodel.errors import Diagnostic
from dragmodel.formats.covariance import TRIANGLE_SIZE, rows_for, with_covariance
from dragmodel.formats.reading import Reading, option
from dragmodel.formats.states import checked_states, scaled
from dragmodel.textio.numbers import cut_number_notes, numbers
from dragmodel.textio.text import COMMENT

SIGN = re.compile(r"ephemeris_start\s*:|(?:19|2[01])\d\d[0-3]\d{8}\.\d*(?:\s+[-+.\deE]+){6}$", re.IGNORECASE | re.ASCII)
_STAMP = re.compile(r"(\d{4})(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d*)?)", re.ASCII)
_STOP = re.compile(r"ephemeris_stop\s*:\s*(\d{4}-\d\d-\d\d[ T][\d:.]+)", re.IGNORECASE)
_Line = tuple[int, str]


def parse_starlink(reading: Reading) -> list[Ephemeris]:
    """One ephemeris for each of the files that follow one another in the text."""
    lines = ((number, raw.strip()) for number, raw in enumerate(reading.text.lines, 1))
    filled = (line for line in lines if line[1] and not COMMENT.match(line[1]))
    arcs: list[Ephemeris] = []
    header: list[_Line] = []
    for is_data, group in itertools.groupby(filled, key=lambda line: line[1][0] in "+-.0123456789"):
        run = list(group)
        if is_data:
            arcs.append(_ephemeris(reading, header, run))
        header = [] if is_data else run
    if header and arcs:
        message = f"no state follows line {header[-1][0]}, {header[-1][1]!r:.40}; the file may be cut short"
        reading.note(Diagnostic("possibly_truncated", message, line=header[-1][0]))
    return arcs


def _ephemeris(reading: Reading, header: list[_Line], body: list[_Line]) -> Ephemeris:
    lines: list[int] = []
    times: list[str] = []
    cells: list[str] = []
    triangles: list[list[str]] = []
    for number, line in body:
        words = line.split()
        if stamp := _STAMP.fullmatch(words[0]):
            if len(words) != 7:
                raise reading.error(number, f"{line!r:.60} is not a time and six numbers; the file may be cut short")
            lines.append(number)
            times.append("{}-{}T{}:{}:{}".format(*stamp.groups()))
            cells += words[1:]
            triangles.append([])
        elif not lines or len(triangles[-1]) + len(words) > TRIANGLE_SIZE:
            raise reading.error(number, f"{line!r:.60} does not start with a time such as 2024134031500.000")
        else:
            triangles[-1] += words
    for number, triangle in zip(lines, triangles, strict=True):
        if 0 < len(triangle) < TRIANGLE_SIZE:
            message = f"this state's covariance has {len(triangle)} of its 21 numbers; the file may be cut short"
            raise reading.error(number, message)
    reading.adopt(
        cut_number_notes(
            reading.text, (triangles[-1] or cells)[-1], [(triangles[0] or cells[:6])[-1]] * (len(lines) > 1)
        )
    )

    epoch = reading.epochs(lines, times, reading.time_scale(lines[0], "UTC"))
    stops = [(number, match[1]) for number, line in header if (match := _STOP.search(line[:300]))]
    if stops and reading.epochs([stops[-1][0]], [stops[-1][1]], "UTC")[0] - epoch[-1] > 1:
        message = f"the states end at {epoch[-1].iso(0)}, before ephemeris_stop; the file may be cut short"
        reading.note(Diagnostic("possibly_truncated", message, end=epoch[-1].iso(0)))
    if not stops and "frame" not in reading.options:
        message = f"the frame is not stated and was taken as EME2000, as is usual; {option('frame')} sets it"
        reading.note(Diagnostic("assumed_frame", message, frame="EME2000"))
    states = scaled(numbers(reading.text, lines, cells, "a state's component"), 1e3).reshape(-1, 2, 3)
    arc = checked_states(reading, lines, epoch, states[:, 0], states[:, 1], reading.options.get("frame", "EME2000"))
    if not all(triangles):
        if any(triangles):
            reading.note(PARTIAL_COVARIANCE)
        return arc
    values = numbers(reading.text, lines, list(itertools.chain(*triangles)), "an element of this state's covariance")
    labels = [header[-1][1] if header else "that is not stated"] * len(arc)
    return with_covariance(
        reading, arc, labels, scaled(values, 1e6).reshape(-1, TRIANGLE_SIZE)[rows_for(reading, arc, epoch)]
    )
