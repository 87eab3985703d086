"""The frame of a table: from a column, its headings, its title, or how the satellite moves in it."""

import re

import erfa
import numpy as np

from dragmodel.earth.almanac import ROTATION_RATE
from dragmodel.earth.state import GM
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.labels import frame_named, is_unsupported, squashed
from dragmodel.formats.reading import Reading, option
from dragmodel.formats.states import LOWEST
from dragmodel.textio.headings import FRAME_WORDS
from dragmodel.textio.table import Table
from dragmodel.units import Floats

_SHORTEST_STEP_NS = 20 * 10**9
"""Over shorter steps the rounding of the positions would hide the acceleration."""
_CLEAR_RATIO = 3.0
_STATED = re.compile(r"(?:frame|coord(?:inate)?s?[ _]?sys(?:tem)?|axes)[\"']?\s*[:=][\s,;\"']*([\w -]+)", re.IGNORECASE)
_STK_TITLE = re.compile(r":\s+(\w+) (?:Position|Cartesian)")
_MENTIONED = re.compile(
    r"\b(?:TOD|MOD|PEF|ECF|J2K|(?i:TEME(?: ?of ?(?:date|epoch))?|(?:true|mean)[ -]?of[ -]?(?:date|epoch)|[GI]CR[FS]"
    r"|ITR[FS]\d*|ECEF|earth[ -]?fixed|(?:EME|M?J)2000(?:Eq)?|ecliptic))\b"
)
_AMBIGUOUS = ("ECI", "INERTIAL")
_EARTH_FIXED = ("ITRF", "PEF")
_LONGEST_LABEL = 4
"""Words."""


def table_frame(reading: Reading, table: Table, epoch: Epoch, r: Floats) -> str:
    """A frame that the table states holds. One that its title only mentions gives way to an option or the motion."""
    line = table.header.line
    title = [text[:200] for text in table.text.lines[: line - 1]]
    labels = {label.upper() for label in set(table.cells.get("frame", [])) if label}
    labels |= {word.upper() for heading in table.headings.values() for word in heading.qualifiers & FRAME_WORDS}
    if len(labels) > 1:
        raise reading.error(line, f"the table mixes the frames {', '.join(sorted(labels))}")
    label, stated = labels.pop() if labels else "", _stated(title)
    if not label or (label in _AMBIGUOUS and stated and frame_named(stated) not in _EARTH_FIXED):
        label = stated
    elif frame_named(stated) not in (None, frame_named(label)):
        message = f"the title gives the frame as {stated} but the columns as {label}, which was taken"
        reading.note(Diagnostic("conflicting_frames", message, title_frame=stated, frame=label))
    if "frame" in reading.options or (label and squashed(label) not in _AMBIGUOUS):
        return reading.frame(line, label)

    moving = np.append(True, np.diff(r, axis=0).any(axis=1))
    turns = False if label else turns_with_the_earth(epoch[moving], r[moving])
    mentions = {
        frame_named(mention) or mention: mention
        for text in title
        for mention in _MENTIONED.findall(text)
        if turns in (None, frame_named(mention) in _EARTH_FIXED)
    }
    if len(mentions) > 1:
        listed = " and ".join(mentions.values())
        raise reading.error(line, f"the title mentions the frames {listed}: say which holds with {option('frame')}")
    if mentions:
        frame, evidence = reading.frame(line, *mentions.values()), ", as the title mentions"
    else:
        frame, axes = ("ITRF", "Earth-fixed") if turns else ("GCRF", "inertial")
        evidence = "" if turns is None or label else f", as the motion shows {axes} axes"
    problem = f"the frame {label} is ambiguous" if label else "the frame is not stated"
    message = f"{problem} and was taken as {frame}{evidence}; {option('frame')} sets it"
    reading.note(Diagnostic("assumed_frame", message, frame=frame))
    return frame


def _stated(title: list[str]) -> str:
    """The label in a line such as "Coordinate system: True of Date", or in the title of an STK report."""
    for text in title:
        if match := _STATED.search(text):
            words = match[1].split()
            runs = [" ".join(words[:count]) for count in range(min(len(words), _LONGEST_LABEL), 0, -1)]
            if known := [run for run in runs if frame_named(run) or is_unsupported(run)]:
                return known[0]
            if words and words[0].lower() != "cartesian":
                mention = _MENTIONED.search(text, match.start(1))
                return mention[0] if mention else words[0]
        if (match := _STK_TITLE.search(text)) and (
            frame_named(match[1]) or is_unsupported(match[1]) or re.fullmatch("Inertial|B1950", match[1])
        ):
            return match[1]
    return ""


def turns_with_the_earth(epoch: Epoch, r: Floats) -> bool | None:
    """Whether the axes of the positions `r` are Earth-fixed; None if they are too few or too sparse to show it.

    In Earth-fixed axes the Coriolis term adds a tenth to the acceleration of a low orbit, so the positions follow
    gravity either as they stand or once the Earth's rotation is taken out, and not both ways.
    """
    _, rows = np.unique(epoch.tai_ns // _SHORTEST_STEP_NS, return_index=True)
    if len(rows) < 3 or np.linalg.norm(r, axis=1).min() < LOWEST:
        return None
    seconds, r = epoch[rows] - epoch[rows[0]], r[rows]
    as_given, unturned = (_misfit(seconds, p) for p in (r, erfa.rxp(erfa.rz(-ROTATION_RATE * seconds, np.eye(3)), r)))
    return unturned < as_given if max(as_given, unturned) > _CLEAR_RATIO * min(as_given, unturned) else None


def _misfit(seconds: Floats, r: Floats) -> float:
    """The median departure of the second differences from a point mass's gravity, with Numerov's weights, m/s^2."""
    steps = np.diff(seconds)[:, None]
    acceleration = 2 * np.diff(np.diff(r, axis=0) / steps, axis=0) / (steps[1:] + steps[:-1])
    gravity = -GM * r / np.linalg.norm(r, axis=1, keepdims=True) ** 3
    return float(
        np.median(np.linalg.norm(acceleration - (gravity[:-2] + 10 * gravity[1:-1] + gravity[2:]) / 12, axis=1))
    )
