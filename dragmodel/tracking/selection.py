"""Selecting the sessions to keep: those of one satellite, each in its latest release."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field

from dragmodel.errors import Diagnostic, FileError
from dragmodel.formats.labels import is_named, squashed
from dragmodel.formats.reading import option
from dragmodel.tracking.session import Session
from dragmodel.units import DAY

_PLACEHOLDER = re.compile(r"|NA|9{5,}")
"""What files give for an unknown name or number, after punctuation and leading zeros are removed."""
_MAX_LISTED = 8


@dataclass
class _Satellite:
    title: str
    designator: str = ""
    sessions: list[Session] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{sum(len(session.epoch) for session in self.sessions)} measurements of {self.title}"

    def has_name(self, name: str) -> bool:
        return any(is_named(name, *names) for names in {session.satellite for session in self.sessions})


def select_satellite(
    by_file: list[tuple[str, list[Session]]], requested: str | int | None, notes: list[Diagnostic]
) -> list[Session]:
    """Return the sessions of the `requested` satellite, or of the only one, and those that name none."""
    satellites = _group_by_satellite(by_file)
    selected = [satellite for satellite in satellites if requested is None or satellite.has_name(str(requested))]
    if satellites and len(selected) != 1:
        problem = "the records are of several satellites" if selected else f"there is no satellite {requested!r:.60}"
        listed = ", ".join(map(str, satellites[:_MAX_LISTED]))
        raise FileError(f"{problem}: {listed}; choose one with {option('satellite')}")
    if others := [satellite for satellite in satellites if satellite is not selected[0]]:
        message = f"other satellites were left out: {', '.join(map(str, others[:_MAX_LISTED]))}"
        notes.append(Diagnostic("ignored_satellites", message, count=len(others)))
    unnamed = [session for _, sessions in by_file for session in sessions if not session.satellite]
    return unnamed + [session for satellite in selected for session in satellite.sessions]


def _group_by_satellite(by_file: list[tuple[str, list[Session]]]) -> list[_Satellite]:
    """Sessions are of one satellite if any of their names or numbers agree, unless their designators differ."""
    satellites: list[_Satellite] = []
    by_label: dict[str, _Satellite] = {}
    for file, sessions in by_file:
        for session in (session for session in sessions if session.satellite):
            designator = "".join(session.satellite[1:2])
            labels = [squashed(name).lstrip("0") for name in session.satellite if not name.startswith("-")]
            labels = [label for label in labels if not _PLACEHOLDER.fullmatch(label)] or [repr(session.satellite)]
            matches = (by_label[label] for label in labels if label in by_label)
            satellite = next(
                (match for match in matches if not designator or match.designator in ("", designator)), None
            )
            if satellite is None:
                satellite = _Satellite(f"{session.satellite[0]} (first in {file})")
                satellites.append(satellite)
            satellite.designator = satellite.designator or designator
            satellite.sessions.append(session)
            for label in labels:
                by_label.setdefault(label, satellite)
    return satellites


def select_latest_releases(sessions: list[Session], notes: list[Diagnostic]) -> list[Session]:
    """Return the sessions that their station has not sent again with a higher release number."""
    corrections = defaultdict(list)
    for session in sessions:
        if session.release > 0:
            corrections[session.station, session.epoch[0].tai // DAY].append(session)

    def is_replaced(old: Session) -> bool:
        day = old.epoch[0].tai // DAY
        nearby = (new for offset in (-1, 0, 1) for new in corrections.get((old.station, day + offset), ()))
        return any(_is_correction(new, old) for new in nearby)

    kept = [session for session in sessions if not (corrections and is_replaced(session))]
    if count := len(sessions) - len(kept):
        message = f"{count} passes were replaced by their stations' later releases"
        notes.append(Diagnostic("replaced_passes", message, count=count))
    return kept


def _is_correction(new: Session, old: Session) -> bool:
    """Return whether `new` is a later release of `old`. A station may range in two colours at once."""
    if new.wavelength_um and old.wavelength_um and not math.isclose(new.wavelength_um, old.wavelength_um, rel_tol=0.02):
        return False
    return new.release > old.release and bool(new.epoch[0] <= old.epoch[-1] and old.epoch[0] <= new.epoch[-1])
