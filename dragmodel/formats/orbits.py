"""Reading any orbit file."""

from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris, Source, StatedState, find_latest_epoch
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, FileError, InputError, warn_of
from dragmodel.formats.annotations import apply_annotations
from dragmodel.formats.ccsds import kinds_of_messages
from dragmodel.formats.detection import ELEMENT_PARSERS, MESSAGES, STATE_PARSERS, format_of
from dragmodel.formats.element_set import BadElementSet, ElementSet
from dragmodel.formats.labels import is_named, squashed
from dragmodel.formats.reading import Reading, ReadOptions, option
from dragmodel.formats.tle import Draft, catalogue_number
from dragmodel.textio.text import Text
from dragmodel.textio.unpacking import FilePath
from dragmodel.textio.writing import plain_text

type Orbit = list[ElementSet] | State | Ephemeris
_MOST_LISTED = 5


def read_orbit(source: FilePath | Text, **options: Unpack[ReadOptions]) -> Orbit:
    """Read whatever an orbit file holds. The format is found from the content.

    Parameters
    ----------
    source : str or path
        A file in any format of `read_ephemeris` or `read_element_sets`, packed or not. "-" is standard input.
    **options
        As for `read_ephemeris`.

    Returns
    -------
    list of ElementSet, State or Ephemeris
        A `State` if the file holds just one. `start_from` takes any of the three, and with a state it also finds the
        spacecraft, the covariance and the planned burns of its file.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 6878e3, inclination_deg=97.4)
    >>> dm.write_ephemeris("orbit.oem", dm.propagate(state, 600, dm.Gravity(0), step=60).ephemeris)
    >>> dm.read_orbit("orbit.oem")
    Ephemeris(11 states, 2024-03-01T00:00:00.000 to 2024-03-01T00:10:00.000 UTC)
    """
    reading = Reading(source, options)
    if format_of(reading.text) in ELEMENT_PARSERS:
        element_sets = _good_element_sets(reading)
        warn_of(reading.notes)
        return element_sets
    orbit = _joined(_parts(reading))
    notes = list(orbit.assumptions)
    if count := sum(burn.epoch >= orbit.epoch[-1] for burn in orbit.planned_burns):
        message = "the manoeuvres that the message plans are not applied to a bare state: start_from makes them forces"
        notes.append(Diagnostic("manoeuvres_not_added", message, count=count))
    warn_of(notes)
    return StatedState(orbit) if len(orbit) == 1 and orbit.v is not None else orbit


def read_ephemeris(*sources: FilePath | Text | Sequence[FilePath | Text], **options: Unpack[ReadOptions]) -> Ephemeris:
    """Read the states of one satellite, and join them into one arc.

    A table is screened as a receiver's log: rows with no fix, repeated fixes, stray dates and start-up errors are left
    out, and a warning counts and names them. Where a file is explicit it overrules an option, with a warning.

    Parameters
    ----------
    *sources : str or path, or lists of them
        SP3, CCSDS OEM or OPM, Sentinel EOF, STK ephemeris, GMAT report, Starlink, ILRS CPF or TU Delft files, or
        tables. They may be packed with gzip, bzip2, xz or zip. "-" is standard input.
    **options
        Each settles what a file leaves open: `frame` (GCRF, ITRF, TEME, EME2000, TOD or MOD), `time_scale` (UTC, TAI,
        TT, GPS, TDB, BDT or UT1), `length_unit` (m or km), `date_order` (dmy, mdy or ymd), `satellite` (a name, number
        or code, if the file holds several) and `encoding`.

    Returns
    -------
    Ephemeris
        In order of time, with what the files state of the spacecraft and the covariance.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = ["gps_week,tow,x_ecef_m,y_ecef_m,z_ecef_m", "2063,136818,6659270,1811134,-12496", ""]
    >>> _ = Path("fix.csv").write_text("\\n".join(rows))
    >>> dm.read_ephemeris("fix.csv").epoch[0].iso(0)
    '2019-07-22T14:00:00'
    """
    files: list[Any] = [file for item in sources for file in (item if isinstance(item, list | tuple) else [item])]
    if not files:
        raise InputError("read_ephemeris needs at least one file")
    ephemeris = _joined([part for file in files for part in _parts(Reading(file, options))])
    warn_of(ephemeris.assumptions)
    return ephemeris


def read_element_sets(source: FilePath | Text, **options: Unpack[ReadOptions]) -> list[ElementSet]:
    """Read the element sets of a TLE or OMM file. A bad set is an error.

    Parameters
    ----------
    source : str or path
        TLE or 3LE, or OMM as KVN, XML, JSON or CSV. "-" is standard input.
    **options
        As for `read_ephemeris`. `satellite` picks one object by its name, catalogue number or designator.

    Returns
    -------
    list of ElementSet
        By catalogue number and then by time, without repeats.

    Examples
    --------
    >>> dm.ElementSet("2024-03-01", 15.2, 0.001, 97.4, 10, 20, 30, norad_id=99001).write("sat.tle")
    >>> [elements.norad_id for elements in dm.read_element_sets("sat.tle")]
    [99001]
    """
    reading = Reading(source, options)
    sets = _good_element_sets(reading)
    warn_of(reading.notes)
    return sets


def read_catalogue(source: FilePath | Text, **options: Unpack[ReadOptions]) -> list[ElementSet | BadElementSet]:
    """Read a file of many element sets, where a bad one must not stop the rest.

    Parameters
    ----------
    source : str or path
        As for `read_element_sets`.
    **options
        As for `read_ephemeris`.

    Returns
    -------
    list of ElementSet and BadElementSet
        The good sets by catalogue number and time, and then each bad one with its reason.

    Examples
    --------
    >>> dm.ElementSet("2024-03-01", 15.2, 0.001, 97.4, 10, 20, 30, norad_id=99001).write("sat.tle")
    >>> [entry.norad_id for entry in dm.read_catalogue("sat.tle") if isinstance(entry, dm.ElementSet)]
    [99001]
    """
    reading = Reading(source, options)
    sets, bad = _element_sets(reading)
    warn_of(reading.notes)
    return [*sets, *bad]


def stated_state(orbit: Orbit | ElementSet, time: TimeLike | None = None) -> State:
    """The latest state, or that at `time`, noise and all. Of element sets, the last one up to `time` is used."""
    when = None if time is None else Epoch.single(time)
    if isinstance(orbit, State):
        if when is not None and abs(when - orbit.epoch) > 1e-6:
            raise InputError(f"the orbit is a single state at {orbit.epoch.iso()} and gives none at {when.iso()}")
        return orbit
    if isinstance(orbit, Ephemeris):
        if not len(orbit):
            raise InputError("the ephemeris holds no states")
        return orbit.at(when or find_latest_epoch(orbit))
    sets = sorted(of_one_object([orbit] if isinstance(orbit, ElementSet) else orbit), key=_time_order)
    known = [elements for elements in sets if when is None or elements.epoch.tai_ns <= when.tai_ns]
    return (known[-1] if known else sets[0]).state(when)


def of_one_object(sets: Iterable[ElementSet]) -> list[ElementSet]:
    """The element sets, if there are any and all are of one object."""
    given = list(sets) if isinstance(sets, Iterable) else []
    if not given or not all(isinstance(elements, ElementSet) for elements in given):
        raise InputError(f"an orbit is a State, an Ephemeris or element sets, as from read_orbit, not {sets!r:.80}")
    labels = {_object_key(elements): elements.label for elements in given}
    if len(labels) > 1:
        listed = plain_text(", ".join(labels.values()), 200)
        raise InputError(
            f"the element sets are of {len(labels)} objects; choose from {listed} with {option('satellite')}"
        )
    return given


def _parts(reading: Reading) -> list[Ephemeris]:
    kind = format_of(reading.text)
    if kind == "OMM" and kinds_of_messages(reading, ("OEM", "OPM")):
        kind = "OEM"
    if kind not in STATE_PARSERS:
        raise reading.error(None, f"this file holds element sets ({kind}), not a table of positions")
    parts = STATE_PARSERS[kind](reading)
    if not parts:
        raise reading.error(None, "there are no states; the file may be cut short")
    parts = apply_annotations(reading, parts, is_opm=kind == "OPM")
    if satellites := {part.name or part.object_id: [part.object_id] for part in parts if part.name or part.object_id}:
        chosen = reading.satellite(satellites)
        parts = [part for part in parts if (part.name or part.object_id or chosen) == chosen]
    source = Source(reading.text.name, reading.text.sha256)
    return [part.replace(sources=[source], assumptions=reading.notes) for part in parts]


def _joined(parts: list[Ephemeris]) -> Ephemeris:
    """Files often overlap by design, but a message that vanishes in another is worth a note."""
    _check_one_satellite(parts)
    whole = parts[0].joined(*parts[1:])
    if len(parts) == 1:
        return whole
    rows = [np.minimum(np.searchsorted(whole.epoch.tai_ns, part.epoch.tai_ns), len(whole) - 1) for part in parts]
    notes = [
        Diagnostic(
            "states_superseded",
            f"the {len(part)} states from {part.epoch[0].iso(0)} lie among others and were not used",
            count=len(part),
        ).with_context(part.sources[0].name, file=part.sources[0].name)
        for part, row in zip(parts, rows, strict=True)
        if not (whole.epoch.tai_ns[row] == part.epoch.tai_ns).any()
    ]
    return whole.replace(assumptions=[*whole.assumptions, *notes[:_MOST_LISTED]])


def _check_one_satellite(parts: list[Ephemeris]) -> None:
    """Only like is compared with like: an SP3 code says nothing about an international designator or a name."""
    seen: dict[tuple[bool, bool], tuple[str, str]] = {}
    for part in parts:
        if label := part.object_id or part.name:
            other, file = seen.setdefault((bool(part.object_id), len(label) == 3), (label, part.sources[0].name))
            if squashed(other) != squashed(label):
                raise FileError(f"{file} is of {other} but {part.sources[0].name} is of {label}: give one satellite")


def _good_element_sets(reading: Reading) -> list[ElementSet]:
    sets, bad = _element_sets(reading)
    if bad:
        raise FileError(bad[0].reason)
    return sets


def _element_sets(reading: Reading) -> tuple[list[ElementSet], list[BadElementSet]]:
    kind = format_of(reading.text)
    if kind in MESSAGES and kinds_of_messages(reading, ["OMM"]):
        kind = "OMM"
    if kind not in ELEMENT_PARSERS:
        raise reading.error(None, f"this file holds states ({kind}), not element sets")
    drafts = _wanted(reading, list(ELEMENT_PARSERS[kind](reading)))
    day, nanoseconds = np.array([draft.clock for draft in drafts]).T
    ranked, bad = [], []
    for draft, epoch in zip(drafts, Epoch.from_clock(day, nanoseconds), strict=True):
        try:
            if draft.fault:
                raise InputError(draft.fault)
            elements = ElementSet(epoch, **draft.fields)
        except InputError as error:
            reason = str(reading.error(draft.line, str(error)))
            bad.append(BadElementSet(draft.fields["norad_id"], draft.fields["name"], reason))
        else:
            # Of sets with one epoch, the one issued last stays. Their values break a tie, so that order never matters.
            values = [value for value in draft.fields.values() if value is not None]
            ranked.append(((_object_key(elements), _time_order(elements)), (draft.number, repr(values)), elements))
    ranked.sort(key=lambda item: item[:2])
    return list({key: elements for key, _, elements in ranked}.values()), bad


def _wanted(reading: Reading, drafts: list[Draft]) -> list[Draft]:
    if not drafts:
        raise reading.error(None, "there are no element sets")
    wanted = reading.options.get("satellite")
    if wanted is None:
        return drafts
    number = catalogue_number(wanted.strip().upper())
    matches = [
        (number is not None and draft.fields["norad_id"] == number)
        or is_named(wanted, draft.fields["name"], draft.fields.get("object_id", ""))
        for draft in drafts
    ]
    if not any(matches):
        raise reading.error(
            None, f"no element set has the number or name {wanted!r:.60} given as {option('satellite')}"
        )
    numbers = {draft.fields["norad_id"] for draft, match in zip(drafts, matches, strict=True) if match} - {None}
    return [draft for draft, match in zip(drafts, matches, strict=True) if match or draft.fields["norad_id"] in numbers]


def _object_key(elements: ElementSet) -> tuple[int, str]:
    return (-1, elements.label) if elements.norad_id is None else (elements.norad_id, "")


def _time_order(elements: ElementSet) -> int:
    return int(elements.epoch.tai_ns)
