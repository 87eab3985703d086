"""From files, states, element sets or an earlier result to one record with all the facts that they carry."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris, Source, StatedState
from dragmodel.earth.spacecraft_data import SpacecraftData
from dragmodel.earth.state import State
from dragmodel.errors import Diagnostic, FileError, InputError, collect_diagnostics
from dragmodel.forces import Force
from dragmodel.formats.detection import ELEMENT_PARSERS, format_of
from dragmodel.formats.element_set import BadElementSet, ElementSet
from dragmodel.formats.orbits import of_one_object, read_catalogue, read_ephemeris
from dragmodel.formats.reading import ReadOptions
from dragmodel.propagation.description import find_force
from dragmodel.textio.text import Text, read_text


@dataclass(frozen=True, eq=False)
class Input:
    """An orbit in one of two forms, states or element sets, with what its source states besides."""

    ephemeris: Ephemeris | None = None
    entries: list[ElementSet | BadElementSet] = field(default_factory=list)
    """Element sets of any number of objects, with those that could not be read."""
    result: Any = None
    """The `State`, `Arc`, `Fit`, `Prediction` or `Start` that gave `ephemeris`, whose states need no screening."""
    sources: tuple[Source, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()
    is_from_files: bool = False
    """Whether it was read here, so that no warning has yet reported its `diagnostics`."""

    @property
    def spacecraft(self) -> SpacecraftData:
        return SpacecraftData() if self.ephemeris is None else self.ephemeris.spacecraft

    @cached_property
    def forces(self) -> list[Force] | None:
        """Those of an earlier result, if they include a drag. Their bodies have the mass before the manoeuvres."""
        forces = getattr(self.result, "forces", None) or []
        return forces if find_force(forces, Drag) else None

    def get_element_sets(self) -> list[ElementSet]:
        """Return the element sets, which must all be readable and of one object."""
        for entry in self.entries:
            if isinstance(entry, BadElementSet):
                raise FileError(entry.reason)
        return of_one_object([entry for entry in self.entries if isinstance(entry, ElementSet)])


def resolve_input(orbit: object, options: Mapping[str, Any] | None = None, name: str = "an orbit") -> Input:
    """Resolve one item, or a list of items of one type. `options` are the readers', and `name` is for errors."""
    read_options = {key: value for key, value in (options or {}).items() if value is not None}
    for key in sorted(read_options.keys() - ReadOptions.__annotations__.keys()):
        raise InputError(f"{key} is not an argument here, nor an option of the readers")
    if isinstance(orbit, Input):
        return orbit
    is_list = isinstance(orbit, Iterable) and not isinstance(orbit, str | bytes | Ephemeris | Mapping)
    items: list[Any] = list(orbit) if is_list else [orbit]  # type: ignore[call-overload]
    if items and all(isinstance(item, str | os.PathLike | Text) for item in items):
        return _read_files([read_text(item, read_options.get("encoding")) for item in items], read_options)
    if items and all(isinstance(item, ElementSet | BadElementSet) for item in items):
        return Input(entries=items)
    if items and all(isinstance(item, Ephemeris | StatedState) for item in items):
        first, *others = (item.file if isinstance(item, StatedState) else item for item in items)
        return _wrap_ephemeris(first.joined(*others) if others else first)

    resolved = _resolve_result(orbit, name)
    if not read_options:
        return resolved
    message = f"{' and '.join(read_options)} went unused, since no file was read"
    return replace(
        resolved,
        diagnostics=(Diagnostic("ignored_options", message, options=list(read_options)), *resolved.diagnostics),
    )


def _read_files(texts: list[Text], options: Mapping[str, Any]) -> Input:
    with collect_diagnostics() as diagnostics:
        if not all(format_of(text) in ELEMENT_PARSERS for text in texts):
            return replace(_wrap_ephemeris(read_ephemeris(texts, **options)), is_from_files=True)
        entries = [entry for text in texts for entry in read_catalogue(text, **options)]
    sources = tuple(Source(text.name, text.sha256) for text in texts)
    return Input(entries=entries, sources=sources, diagnostics=tuple(diagnostics), is_from_files=True)


def _resolve_result(result: object, name: str) -> Input:
    """Results belong to higher layers. Each is known by its `ephemeris`, which carries its facts."""
    if isinstance(result, State):
        return _wrap_ephemeris(Ephemeris(result.epoch[None], result.r[None], result.v[None]), result)
    if failure := getattr(result, "failure", None):
        raise InputError(f"there is no start from a fit that did not converge: {failure}")
    ephemeris = getattr(result, "ephemeris", None)
    if not isinstance(ephemeris, Ephemeris):
        raise InputError(
            f"{name} must be a State, an Ephemeris, element sets, the paths of orbit files, or the result of "
            f"propagate, fit, predict or start_from, not {result!r:.80}"
        )
    return _wrap_ephemeris(ephemeris, result)


def _wrap_ephemeris(ephemeris: Ephemeris, result: object = None) -> Input:
    sources = tuple(Source(*source) for source in getattr(result, "sources", ephemeris.sources))
    return Input(ephemeris, result=result, sources=sources, diagnostics=ephemeris.assumptions)
