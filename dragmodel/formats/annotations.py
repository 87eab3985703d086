"""The facts of a result that a file format has no keyword for, as lines such as ``dragmodel: CD_SIGMA = 0.05``.

Each writer puts the lines where its format allows free text, and one parser finds them in any format. A line is at
most 77 characters long, as in an SP3 comment, except that of the covariance, which SP3 does not hold.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris, concatenated
from dragmodel.earth.spacecraft_data import PlannedBurn, Provenance, SpacecraftData
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.reading import Reading
from dragmodel.textio.numbers import number

FORMAT_VERSION = 1
SEPARATOR = " | "
"""Between the annotations that share a cell of a table."""
COLUMN_TITLE = "annotations"
_PREFIX = "dragmodel: "
_LINE = re.compile(
    r"""
    dragmodel: [ \t]{0,80} (?P<key>[A-Z][A-Z_\d]{0,40}) [ \t]{0,80} = [ \t]{0,80} (?P<value>[^|<"\n;,\t]{1,300})
    (?: , (?P<fraction>\d[\de+-]{0,30}) (?=[ ]?(?:[|;"\t\n]|\z)) )?  # after a decimal comma
    """,
    re.VERBOSE,
)
_UNSAFE_IN_NAME = re.compile(r"[^\w ./()+-]", re.ASCII)
_MAX_NAME_LENGTH = 50
_SPACECRAFT_FIELDS = ("mass_kg", "drag_area_m2", "cd", "radiation_area_m2", "cr")
_TEXT_FIELDS = ("cd_atmosphere", "cd_correction")
_BURN_KEYS = ("EPOCH", "FRAME", "DURATION", "USED_KG", "DV_1", "DV_2", "DV_3")
_STATE_KEYS = ("EPOCH", "X_M", "Y_M", "Z_M", "VX_M_S", "VY_M_S", "VZ_M_S")
"""In the GCRF."""

type _Entries = dict[str, tuple[int, str]]
"""The line number and the text of each keyword."""


def format_annotations(ephemeris: Ephemeris, *, is_ccsds: bool, omitted_states: Ephemeris | None = None) -> list[str]:
    """Return the lines for `ephemeris`, with any `omitted_states` that the format has no record for.

    A CCSDS message has keywords for the spacecraft and the breaks, and holds the covariance that Cd correlates with.
    """
    spacecraft = ephemeris.spacecraft
    values: dict[str, Any] = {} if spacecraft.provenance is None else dict(vars(spacecraft.provenance))
    if not is_ccsds or ephemeris.covariance is None:
        values["drag_covariance"] = None
    if not is_ccsds:
        values |= {name: getattr(spacecraft, name) for name in _SPACECRAFT_FIELDS}
        values |= {f"BREAK_{index}_EPOCH": epoch for index, epoch in enumerate(ephemeris.breaks, 1)}
    values["norad_id"] = ephemeris.norad_id
    for index, burn in enumerate(ephemeris.planned_burns, 1):
        row: tuple[Any, ...] = (burn.epoch, burn.frame, burn.seconds, burn.used_kg, *burn.delta_v)
        values |= {f"MAN_{index}_{key}": value for key, value in zip(_BURN_KEYS, row, strict=True)}
    for index, state in enumerate(omitted_states or (), 1):
        row = (state.epoch, *state.r, *state.v)
        values |= {f"STATE_{index}_{key}": value for key, value in zip(_STATE_KEYS, row, strict=True)}
    lines = [f"{_PREFIX}{key.upper()} = {_format_value(value)}" for key, value in values.items() if value is not None]
    return [f"{_PREFIX}VERSION = {FORMAT_VERSION}", *lines] if lines else []


def read_annotated_breaks(reading: Reading) -> list[Epoch]:
    """Return the times at which the annotations of a file start a new segment."""
    return [epoch for entries in _find_blocks(reading) for epoch in _parse_breaks(reading, entries)]


def check_annotation_column(reading: Reading, titles: Sequence[str]) -> None:
    """Record a diagnostic if a table has the column of annotations, but none of the rows that held them."""
    if COLUMN_TITLE in titles and not _LINE.search(reading.text.text):
        message = (
            f"the column {COLUMN_TITLE} has no dragmodel annotations: if their rows were deleted, the spacecraft, its "
            "atmosphere and any pending manoeuvres are lost"
        )
        reading.note(Diagnostic("annotations_missing", message, column=COLUMN_TITLE))


def apply_annotations(reading: Reading, parts: list[Ephemeris], *, is_opm: bool) -> list[Ephemeris]:
    """Add to each message of a file the facts that its annotations state."""
    blocks = _find_blocks(reading)
    if len(parts) == 1:  # a table has the same block in its first and last rows
        blocks = list({tuple((key, text) for key, (_, text) in block.items()): block for block in blocks}.values())
    if len(blocks) == len(parts):
        return [_annotate(reading, part, entries, is_opm) for part, entries in zip(parts, blocks, strict=True)]
    if blocks:
        message = (
            f"ignored {len(blocks)} blocks of dragmodel annotations (the spacecraft, its atmosphere and its "
            f"manoeuvres), since the file has {len(parts)} messages or tables"
        )
        reading.note(Diagnostic("annotations_ignored", message, block_count=len(blocks), message_count=len(parts)))
    return parts


def _format_value(value: Epoch | str | float | Iterable[float]) -> str:
    if isinstance(value, Epoch):
        return str(value.iso(9))
    if isinstance(value, str):
        return _UNSAFE_IN_NAME.sub("_", value)[:_MAX_NAME_LENGTH]
    return " ".join(map(str, value)) if isinstance(value, Iterable) else str(value)


def _find_blocks(reading: Reading) -> list[_Entries]:
    """Each VERSION line after the first starts a block. The rows of a table may have been sorted."""
    text = reading.text.text
    blocks: list[_Entries] = [{}]
    line = 1
    position = 0
    for match in _LINE.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        key, value = match["key"], match["value"].strip()
        if match["fraction"] and "." not in value and key != "VERSION":
            value += f".{match['fraction']}"
        if key == "VERSION" and value != str(FORMAT_VERSION):
            message = f"the annotations have VERSION = {value}, but this release reads {FORMAT_VERSION}: upgrade it"
            raise reading.error(line, message)
        if key == "VERSION" and key in blocks[-1]:
            blocks.append({})
        blocks[-1][key] = (line, value)
    if blocks[0] and "VERSION" not in blocks[0]:
        raise reading.error(min(blocks[0].values())[0], "the annotation VERSION is missing")
    return blocks if blocks[0] else []


def _annotate(reading: Reading, part: Ephemeris, entries: _Entries, is_opm: bool) -> Ephemeris:
    numbers = {name: _parse_number(reading, entries, name.upper()) for name in (*_SPACECRAFT_FIELDS, "norad_id")}
    norad_id = numbers.pop("norad_id")
    stated: dict[str, Any] = {name: value for name, value in numbers.items() if value is not None}
    spacecraft: SpacecraftData = replace(part.spacecraft, provenance=_parse_provenance(reading, entries), **stated)
    if is_opm:  # its MASS holds at its own EPOCH, which may have been edited
        spacecraft = spacecraft.move_to(part.epoch[0], burns=())
    burns = [_parse_burn(reading, record) for record in _group_records(reading, entries, "MAN", _BURN_KEYS)]
    states = [_parse_state(reading, record) for record in _group_records(reading, entries, "STATE", _STATE_KEYS)]
    if any(note.code == "epoch_count_mismatch" for note in reading.notes):  # records were deleted
        states = _select_adjacent_states(states, part)
    return concatenated([*states, part]).replace(
        spacecraft=spacecraft,
        breaks=_parse_breaks(reading, entries) or part.breaks,
        planned_burns=[*burns, *part.planned_burns],
        norad_id=part.norad_id if norad_id is None else int(norad_id),
    )


def _select_adjacent_states(states: list[Ephemeris], records: Ephemeris) -> list[Ephemeris]:
    """Return the `states` within one step of the span of `records`."""
    times = records.epoch.tai_ns
    step = np.diff(times).max(initial=0)
    return [state for state in states if times[0] - step < state.epoch.tai_ns[0] < times[-1] + step]


def _parse_provenance(reading: Reading, entries: _Entries) -> Provenance | None:
    if "EPOCH" not in entries:
        return None
    values: dict[str, Any] = {"epoch": _parse_epoch(reading, entries, "EPOCH")}
    for name in (field.name for field in fields(Provenance)[1:] if field.name.upper() in entries):
        if name in _TEXT_FIELDS:
            values[name] = entries[name.upper()][1]
        elif name == "drag_covariance":
            values[name] = tuple(_parse_numbers(reading, entries, name.upper(), (6, 12)))
        else:
            values[name] = _parse_number(reading, entries, name.upper())
    return Provenance(**values)


def _parse_breaks(reading: Reading, entries: _Entries) -> list[Epoch]:
    return [_parse_epoch(reading, record, "EPOCH") for record in _group_records(reading, entries, "BREAK", ["EPOCH"])]


def _parse_burn(reading: Reading, entries: _Entries) -> PlannedBurn:
    x, y, z = (_parse_numbers(reading, entries, f"DV_{axis}", (1,))[0] for axis in "123")
    seconds, used_kg = (_parse_number(reading, entries, key) or 0.0 for key in ("DURATION", "USED_KG"))
    return PlannedBurn(_parse_epoch(reading, entries, "EPOCH"), seconds, (x, y, z), entries["FRAME"][1], used_kg)


def _parse_state(reading: Reading, entries: _Entries) -> Ephemeris:
    values = [_parse_numbers(reading, entries, key, (1,))[0] for key in _STATE_KEYS[1:]]
    return Ephemeris(_parse_epoch(reading, entries, "EPOCH")[None], [values[:3]], [values[3:]])


def _group_records(reading: Reading, entries: _Entries, name: str, keys: Sequence[str]) -> list[_Entries]:
    """Collect keywords such as MAN_2_DURATION into one record for each index. Each must have all the `keys`."""
    records: dict[int, _Entries] = defaultdict(dict)
    for key, entry in entries.items():
        if match := re.fullmatch(rf"{name}_(\d+)_(\w+)", key):
            records[int(match[1])][match[2]] = entry
    for index, record in records.items():
        for key in keys:
            if key not in record:
                raise reading.error(min(record.values())[0], f"the annotation {name}_{index}_{key} is missing")
    return [records[index] for index in sorted(records)]


def _parse_epoch(reading: Reading, entries: _Entries, key: str) -> Epoch:
    line, text = entries[key]
    return reading.epochs([line], [text], "UTC")[0]


def _parse_number(reading: Reading, entries: _Entries, key: str) -> float | None:
    """Parse one number that must not be negative. Return None if `key` is absent."""
    if key not in entries:
        return None
    (value,) = _parse_numbers(reading, entries, key, (1,))
    if value < 0:
        raise reading.error(entries[key][0], f"the annotation {key} = {value:g} is negative")
    return value


def _parse_numbers(reading: Reading, entries: _Entries, key: str, counts: tuple[int, ...]) -> list[float]:
    line, text = entries[key]
    try:
        values = [number(token, key) for token in text.split()]
    except ValueError as error:
        raise reading.error(line, str(error)) from None
    if len(values) not in counts:
        expected = " or ".join(map(str, counts))
        raise reading.error(line, f"the annotation {key} has {len(values)} numbers, expected {expected}")
    return values
