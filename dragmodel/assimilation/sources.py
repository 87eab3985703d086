"""Sorting a user's mix of files and objects into sources, one for each satellite."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from dragmodel.assimilation.density_files import Densities, densities_in, densities_of
from dragmodel.assimilation.histories import History, may_show_decay
from dragmodel.assimilation.orbits import Orbit
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError, RangeError
from dragmodel.estimation import Fit, RetrievedDensity
from dragmodel.estimation.density import density_of
from dragmodel.formats import BadElementSet, ElementSet, read_catalogue, read_ephemeris
from dragmodel.formats.detection import ELEMENT_PARSERS, format_of
from dragmodel.inputs.resolve import resolve_input
from dragmodel.inputs.spacecraft import Overrides, resolve_spacecraft
from dragmodel.spacecraft import Body
from dragmodel.textio import Text, plain_text, read_text
from dragmodel.units import DAY

type Source = Densities | Orbit | History
MAX_SOURCES = 5000
_WIDEST_JOIN = DAY
"""Orbits of one satellite that lie farther apart are fitted apart."""


def gathered(given: Any, spacecraft: Body | None, options: Mapping[str, Any]) -> tuple[list[Source], list[Diagnostic]]:
    """The sources, each under a name of its own, and notes on what was not used."""
    densities, orbits, sets, bodies, bad = [], [], {}, {}, []  # type: ignore[var-annotated]
    for item, body in _items(given, None, options, set()):
        if isinstance(item, ElementSet):
            key = item.label if item.norad_id is None else item.norad_id
            sets.setdefault(key, {})[item.epoch.tai_ns.item()] = item
            bodies[key] = body or bodies.get(key)
        elif isinstance(item, BadElementSet):
            bad.append(item)
        elif isinstance(item, Ephemeris):
            if not len(item):
                raise InputError(f"the ephemeris of {_name_of(item)} holds no states")
            orbits.append(Orbit(_name_of(item), item, body))
        elif body is not None:
            raise InputError("a spacecraft goes with an orbit or with element sets, not with densities or a fit")
        elif isinstance(item, RetrievedDensity):
            orbits.append(Orbit(_name_of(item.fit.data), item))
        else:
            densities.append(item)
    in_order = {key: [by_time[time] for time in sorted(by_time)] for key, by_time in sets.items()}
    histories = [History(history[-1].label, history, bodies[key]) for key, history in in_order.items()]
    orbits = _joined(orbits)
    if (source_count := len(densities) + len(orbits) + sum(map(may_show_decay, histories))) > MAX_SOURCES:
        raise RangeError(f"there are {source_count:,} sources, and the limit is {MAX_SOURCES:,}: give fewer")
    densities = [
        item if isinstance(item, Densities) else densities_of(item, "measured densities") for item in densities
    ]

    notes = []
    if bad:
        message = f"{len(bad)} element set(s) cannot be read and are left out; the first: {bad[0].reason}"
        notes.append(Diagnostic("unreadable_element_sets", message, count=len(bad)))
    bare = [orbit.name for orbit in orbits if isinstance(orbit.data, Ephemeris) and orbit.body is None]
    if spacecraft is not None and len(names := list(dict.fromkeys(bare))) > 1:
        message = f"the one spacecraft given is taken for each of {', '.join(names)}"
        notes.append(Diagnostic("shared_spacecraft", message, sources=names))
    elif spacecraft is not None and not bare:
        if len(histories) == 1 and histories[0].body is None:
            histories = [replace(histories[0], body=spacecraft)]
        else:
            message = "the spacecraft given is not used: it describes an orbit, or the element sets of one object"
            notes.append(Diagnostic("ignored_spacecraft", message))
    orbits = [
        replace(orbit, body=orbit.body or spacecraft or resolve_spacecraft(resolve_input(orbit.data), Overrides()).body)
        if isinstance(orbit.data, Ephemeris)
        else orbit
        for orbit in orbits
    ]
    return _named_apart([*densities, *orbits, *histories]), notes


def first_time(source: Source) -> float:
    """As a `utc` count."""
    if isinstance(source, Densities):
        return float(source.utc.min(initial=np.inf))
    if isinstance(source, History):
        return float(source.sets[0].epoch.utc)
    return float((source.data.epoch if isinstance(source.data, Ephemeris) else source.data.edges).utc.min())


def within(source: Source, first: float, last: float) -> Source | None:
    """The part between two `utc` counts, if there is one."""
    if isinstance(source, Densities):
        inside = (first <= source.utc) & (source.utc <= last)
        return source.chosen(inside) if inside.any() else None
    if isinstance(source, History):
        utc = Epoch(np.array([elements.epoch.tai_ns for elements in source.sets])).utc
        sets = [source.sets[k] for k in np.flatnonzero((first <= utc) & (utc <= last)).tolist()]
        return replace(source, sets=sets) if sets else None
    if isinstance(source.data, RetrievedDensity):
        return replace(source, window=(first, last))
    utc = source.data.epoch.utc
    inside = (first <= utc) & (utc <= last)
    return replace(source, data=source.data[inside]) if inside.any() else None


def _items(given: Any, body: Body | None, options: Mapping[str, Any], seen: set[str]) -> Iterator[tuple[Any, Any]]:
    """Every single thing in any nest of lists and files, with the body that came with it. A file is read once."""
    if isinstance(given, ElementSet | BadElementSet | Ephemeris | RetrievedDensity | Densities):
        yield given, body
    elif isinstance(given, str | os.PathLike):
        text = read_text(given, options.get("encoding"))
        if text.sha256 not in seen:
            seen.add(text.sha256)
            yield from ((item, body) for item in _read(text, options))
    elif isinstance(given, Fit):
        yield density_of(given), body
    elif isinstance(given, Mapping) or hasattr(given, "columns"):
        yield given, body
    elif isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[1], Body):
        yield from _items(given[0], given[1], options, seen)
    elif isinstance(given, Iterable) and not isinstance(given, bytes) and getattr(given, "ndim", None) != 0:
        for item in given:
            yield from _items(item, body, options, seen)
    else:
        raise InputError(
            "a source is a path, an Ephemeris, a RetrievedDensity, element sets or a mapping of measured densities, "
            f"not {given!r:.80}"
        )


def _read(text: Text, options: Mapping[str, Any]) -> list[Any]:
    if (densities := densities_in(text, options)) is not None:
        return densities
    return read_catalogue(text, **options) if format_of(text) in ELEMENT_PARSERS else [read_ephemeris(text, **options)]


def _name_of(data: Any) -> str:
    files = [PurePath(source.name).name for source in getattr(data, "sources", ())]
    return plain_text(getattr(data, "name", "") or getattr(data, "object_id", "") or next(iter(files), "an orbit"))


def _joined(orbits: list[Orbit]) -> list[Orbit]:
    """With the files of each named satellite made into one arc, where they follow each other."""
    joined: list[Orbit] = []
    for orbit in sorted(orbits, key=lambda one: (one.name, first_time(one))):
        earlier, later = joined[-1].data if joined else None, orbit.data
        if (
            isinstance(earlier, Ephemeris)
            and isinstance(later, Ephemeris)
            and (later.name or later.object_id)
            and (earlier.name, earlier.object_id, joined[-1].body) == (later.name, later.object_id, orbit.body)
            and first_time(orbit) - earlier.epoch.utc.max() < _WIDEST_JOIN
            and later.epoch.utc.max() > earlier.epoch.utc.max()
        ):
            joined[-1] = replace(orbit, data=earlier.joined(later))
        else:
            joined.append(orbit)
    return joined


def _named_apart(sources: list[Source]) -> list[Source]:
    counts: dict[str, int] = {}
    for k, source in enumerate(sources):
        counts[source.name] = counts.get(source.name, 0) + 1
        if counts[source.name] > 1:
            sources[k] = replace(source, name=f"{source.name} #{counts[source.name]}")
    return sources
