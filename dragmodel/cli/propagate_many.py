"""`dragmodel propagate` on several files or a catalogue: a row for each orbit, and an ephemeris for each if wanted."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from dragmodel.cli.destinations import check_destinations
from dragmodel.cli.options import ReaderOptions
from dragmodel.cli.output import print_json, print_lines, print_raw, print_table, progress
from dragmodel.cli.propagate_run import Outcome, Run, StartBuilder
from dragmodel.decay.catalogue import by_object
from dragmodel.errors import Diagnostic, DragModelError, InputError, warn_of
from dragmodel.formats.element_set import BadElementSet, ElementSet
from dragmodel.formats.reading import MissingEpochError
from dragmodel.inputs.resolve import Input, resolve_input
from dragmodel.parallel.workers import Workers, stop_if_asked
from dragmodel.propagation.many import gathered_notes
from dragmodel.textio.text import read_text
from dragmodel.textio.writing import csv_text, write_atomically

PLACEHOLDER = "{}"
"""In the name of the output, where each orbit's own label goes."""
_STATE = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
_SIGMAS = ("sigma_radial_m", "sigma_along_m", "sigma_cross_m")
_FIELDS = ("label", "name", "status", "start_utc", "epoch_utc", "alt_km", "altitude_lost_m", "frame")


class Entry(NamedTuple):
    """One orbit of a command."""

    label: str
    """Its catalogue number, or its file's name."""
    orbit: Input | DragModelError


def entries_of(paths: list[str], reading: ReaderOptions, start: str | None) -> list[Entry]:
    """One for each object of a catalogue, and one for each other file."""
    entries = []
    for path in paths:
        label = Path(path).name.partition(".")[0]
        try:
            source = _read_input(path, reading, start)
        except DragModelError as error:
            if len(paths) == 1:
                raise
            entries.append(Entry(label, error))
            continue
        if len(objects := by_object(source.entries)) > 1:
            entries += [
                Entry(str(sets[0].norad_id or sets[0].name or label), replace(source, entries=sets)) for sets in objects
            ]
        else:
            entries.append(Entry(label, source))
    seen: Counter[str] = Counter()
    for k, entry in enumerate(entries):
        label = re.sub(r"[^\w-]+", "_", entry.label)[:80]
        while seen[label.lower()]:  # each names a file of its own, on a system that ignores case too
            seen[label.lower()] += 1
            label += f"_{seen[label.lower()]}"
        seen[label.lower()] += 1
        entries[k] = entry._replace(label=label)
    return entries


def _read_input(path: str, reading: ReaderOptions, start: str | None) -> Input:
    """Read one file. If its times are elapsed and --epoch is not given, they count from --start."""
    text = read_text(path, reading.encoding)
    try:
        return resolve_input(text, reading.keywords())
    except MissingEpochError:
        if start is None:
            raise
    source = resolve_input(text, reading.keywords() | {"epoch": start})
    message = f"the elapsed times were counted from --start {start}; --epoch sets another origin"
    diagnostic = Diagnostic("epoch_from_start", message, epoch=start).with_context(text.name, file=text.name)
    return replace(source, diagnostics=(diagnostic, *source.diagnostics))


def run_many(
    entries: list[Entry],
    builder: StartBuilder,
    run: Run,
    pool: Workers,
    output: str | None,
    as_json: bool,
) -> None:
    """Propagate each entry on the workers, which also compute its start, since that may need a fit."""
    each = output is not None and PLACEHOLDER in output
    if output is not None and not each and not (output == "-" or output.lower().endswith(".csv")):
        raise InputError(
            f"there are {len(entries)} orbits, so -o takes a .csv name for a row each, or a name with {PLACEHOLDER} "
            f"in it for a file each, as in 'orbits/{PLACEHOLDER}.oem'; or choose one with --satellite"
        )
    names = [str(output).replace(PLACEHOLDER, entry.label) for entry in entries] if each else []
    check_destinations(*names)
    jobs = [_skip_unreadable_sets(entry.orbit) for entry in entries]
    with progress("propagating") as update:
        named = replace(pool, progress=update).map(
            partial(_run_job, builder, run if each else replace(run, step=None)), jobs
        )
    satellite_names = [name for name, _ in named]
    results = [result for _, result in named]
    for k, name in enumerate(names):
        try:
            if isinstance(results[k], Outcome):
                results[k] = results[k].written(name)
        except InputError as error:  # such as an orbit that no element set can follow
            results[k] = f"{name} was not written: {error}"
    errors = {entries[k].label: result for k, result in enumerate(results) if isinstance(result, str)}
    if len(errors) == len(entries):
        raise InputError(f"all {len(entries)} orbits failed; the first, {entries[0].label}, because {results[0]}")
    records = [_labelled(*parts) for parts in zip(entries, satellite_names, results, strict=True)]
    notes = warn_of(gathered_notes([record["assumptions"] for record in records], errors, len(records)))
    if output is not None and not each:
        print_raw(_csv(records)) if output == "-" else write_atomically(output, _csv(records))
    if as_json:
        print_json({"orbits": records, "failed": len(errors), "assumptions": notes})
    elif output != "-":
        header = ["Orbit", "Name", "Status", "End (UTC)", "Height (km)", "Lost (m)"]
        print_table(header, map(_row, records))
        print_lines(*(f"{label} failed: {reason}" for label, reason in errors.items()))


def _skip_unreadable_sets(source: Input | DragModelError) -> Input | str:
    """Return the input without its unreadable element sets, or the reason why its file could not be read."""
    if isinstance(source, DragModelError):
        return str(source)
    readable: list[ElementSet | BadElementSet] = [entry for entry in source.entries if isinstance(entry, ElementSet)]
    if not 0 < len(readable) < len(source.entries):
        return source
    count = len(source.entries) - len(readable)
    skipped = Diagnostic("unreadable_element_sets", "an unreadable element set was passed over", count=count)
    return replace(source, entries=readable, diagnostics=(*source.diagnostics, skipped))


def _run_job(builder: StartBuilder, run: Run, source: Input | str) -> tuple[str, Outcome | str]:
    """Return the satellite's name, and its outcome or the reason for its failure."""
    if isinstance(source, str):
        return "", source
    name = ""
    try:
        start = builder.build_start(source)
        name = start.name
        return name, run(start, lambda done, total: stop_if_asked())
    except DragModelError as error:
        return name, str(error)


def _labelled(entry: Entry, name: str, result: Outcome | str) -> dict[str, Any]:
    names = {"label": entry.label, "name": name}
    if isinstance(result, str):
        return names | {"status": "failed", "error": result, "assumptions": ()}
    return names | {"status": "re-entered" if result.record["reentry_utc"] else "in orbit", **result.record}


def _csv(records: list[dict[str, Any]]) -> str:
    def cells(record: dict[str, Any]) -> list[Any]:
        vectors = [record[key].tolist() if key in record else [None] * 3 for key in ("r_m", "v_m_s", "sigma_m")]
        note = record.get("error") or "; ".join(record["assumptions"])
        return [*map(record.get, _FIELDS), *(x for vector in vectors for x in vector), note]

    return csv_text([*_FIELDS, *_STATE, *_SIGMAS, "note"], map(cells, records))


def _row(record: dict[str, Any]) -> list[str]:
    if "error" in record:
        return [record["label"], record["name"], "failed", "", "", ""]
    figures = [record["epoch_utc"][:19], f"{record['alt_km']:.1f}", f"{record['altitude_lost_m']:,.1f}"]
    return [record["label"], record["name"], record["status"], *figures]
