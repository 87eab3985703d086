"""A receiver's validity flag: a column recognised by its title, or by the rows that it separates from an orbit.

Receivers disagree on the values. A `fix_type` of 0 means no fix, but a `solution_status` of 0 often means success. The
rows of each value are therefore tested for whether they lie on an orbit.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import erfa
import numpy as np

from dragmodel.earth.almanac import ROTATION_RATE
from dragmodel.earth.geodetic import geodetic_to_itrf
from dragmodel.earth.state import FARTHEST, GM
from dragmodel.errors import Diagnostic, FileError
from dragmodel.formats.labels import squashed
from dragmodel.formats.reading import METRES, Reading
from dragmodel.formats.screening.coasting import is_within_reach, link, norm
from dragmodel.formats.screening.track import Mask, Rows
from dragmodel.formats.states import LOWEST
from dragmodel.formats.table_times import table_epochs
from dragmodel.textio.headings import matched, words
from dragmodel.textio.table import Table
from dragmodel.units import Floats

_VALIDITY_TOKENS = {"fix", "valid", "validity"}
_SUBJECT_TOKENS = {"nav", "navigation", "sol", "solution", "pos", "position", "pvt", "gps", "gnss", "receiver"}
_STATUS_TOKENS = {"status", "stat", "state", "mode", "flag"}
_ATTRIBUTE_TOKENS = _STATUS_TOKENS | {"type", "quality", "ok", "lock"}
_INVALID_LABELS = {
    *("FALSE", "NO", "N", "NONE", "INVALID", "NOTVALID", "BAD", "STALE", "VOID", "V"),  # NMEA's V is for void
    *("NOFIX", "NOLOCK", "NOSOLUTION", "INSUFFICIENTOBS", "NOCONVERGENCE", "COLDSTART"),
}
_MAX_FLAG_VALUES = 8
"""A recognised column with more distinct values is a counter, whose 0 is not a flag."""
_MAX_CANDIDATE_VALUES = 32
"""Allows for a count of tracked satellites."""
_MAX_CANDIDATE_COLUMNS = 64
_MIN_GROUP_ROWS = 3
_WINDOW_COUNT = 40
_WINDOW_ROWS = 50
_MAX_DEVIATION_M = 2e3
"""The largest distance of a valid position from the orbit through its two neighbours."""
_MAX_OUTLIER_FRACTION = 0.2
_MAX_STALE_RADIUS_M = 3e7
"""Farther out, a satellite can be at rest in Earth-fixed axes."""
_MIN_HEIGHT_IN_METRES = 5e4


class _Evidence(NamedTuple):
    """For each row, whether it could be tested, and whether it lies on an orbit with two adjacent rows."""

    is_tested: Mask
    is_on_orbit: Mask

    def find_valid_codes(self, codes: Rows) -> Mask:
        """Return, for each code, whether its tested rows lie on an orbit but for a few outliers."""
        return np.bincount(codes, self.is_on_orbit) > (1 - _MAX_OUTLIER_FRACTION) * np.bincount(codes, self.is_tested)


class _Groups(NamedTuple):
    """The values of a column, classified by their rows in the sample."""

    valid: dict[str, int]
    """With the count of rows that lie on an orbit."""
    invalid: dict[str, int]
    """With the count of rows that do not."""
    is_separating: bool
    """Whether no value has a mixture of both."""


def select_flag_columns(titles: Sequence[str]) -> list[str]:
    """Return the titles that name a validity flag, such as fix_type, valid, navigation_state or solution_status."""
    flags = [title for title in titles if _is_flag_title(set(words(title)))]
    return [title for title, headings in matched(titles, dict.fromkeys(flags, ())).items() if len(headings) == 1]


def _is_flag_title(title_tokens: set[str]) -> bool:
    if not title_tokens <= _VALIDITY_TOKENS | _SUBJECT_TOKENS | _ATTRIBUTE_TOKENS | {"is", "has"}:
        return False
    return bool(
        title_tokens & _VALIDITY_TOKENS or (title_tokens & _SUBJECT_TOKENS and title_tokens & _ATTRIBUTE_TOKENS)
    )


def find_flagged_rows(
    reading: Reading, table: Table, columns: Sequence[str], coordinates: Floats, has_position: Mask
) -> Mask:
    """Return the rows that a validity flag marks as invalid. `coordinates` are the values of the position `columns`."""
    sample = _Sample(reading, table, columns, coordinates, _select_sample_rows(np.flatnonzero(has_position)))
    is_flagged = np.zeros(len(table), dtype=bool)
    for title in select_flag_columns(table.header.titles):
        if title in table:
            is_flagged |= _apply_recognised_flag(sample, title, table.cells[title])
    if table.unused_titles and sample.has_invalid_rows(~is_flagged[sample.rows]):
        is_flagged |= _apply_inferred_flag(sample)
    return is_flagged


def _apply_recognised_flag(sample: _Sample, title: str, cells: list[str]) -> Mask:
    values = set(cells)
    title_tokens = set(words(title))
    names_validity = bool(title_tokens & _VALIDITY_TOKENS)
    if len(values) == 1 and not names_validity:  # a constant, such as receiver_type, separates no rows
        return np.zeros(len(cells), dtype=bool)
    if len(values) > _MAX_FLAG_VALUES:
        return _select_off_orbit_rows(sample, title, cells, sample.classify_values(cells))
    invalid = {value for value in values if squashed(value) in _INVALID_LABELS}
    zeros = {value for value in values if set(squashed(value)) == {"0"}}
    groups = sample.classify_values(cells)
    others = values - zeros - invalid - groups.invalid.keys()
    is_enumeration = bool(title_tokens & _STATUS_TOKENS) or ("type" in title_tokens and not names_validity)
    is_zero_success = is_enumeration and (
        not others or max(groups.valid, key=groups.valid.__getitem__, default=None) in zeros
    )
    if not is_zero_success:
        invalid |= zeros
    undeclared = {value: count for value, count in groups.invalid.items() if value not in invalid}
    is_off_orbit = _select_off_orbit_rows(sample, title, cells, groups._replace(invalid=undeclared))
    return _select_rows(cells, invalid) | is_off_orbit


def _apply_inferred_flag(sample: _Sample) -> Mask:
    """Use the column that separates the most invalid rows from an orbit, if there is one."""
    columns = sample.table.read_unused_columns()
    candidates = [(title, cells) for title, cells in columns if 1 < len(set(cells)) <= _MAX_CANDIDATE_VALUES]
    best = None
    best_score = (_MIN_GROUP_ROWS, -math.inf)
    for title, cells in candidates[:_MAX_CANDIDATE_COLUMNS]:
        groups = sample.classify_values(cells)
        score = (sum(groups.invalid.values()), -len(set(cells)))
        if groups.is_separating and groups.valid and score > best_score:
            best = (title, cells, groups)
            best_score = score
    return _select_off_orbit_rows(sample, *best) if best else np.zeros(len(sample.table), dtype=bool)


def _select_off_orbit_rows(sample: _Sample, title: str, cells: list[str], groups: _Groups) -> Mask:
    """Return the rows of the invalid values, with a diagnostic, provided that some other value marks an orbit."""
    values = sorted(groups.invalid) if groups.valid else []
    is_invalid = _select_rows(cells, set(values))
    if values:
        row_count = int(is_invalid.sum())
        listed = " or ".join(f"{value!r:.30}" for value in values)
        message = (
            f"the column {title!r:.40} was taken as a validity flag: where it is {listed} "
            f"({row_count} of {len(cells)} rows), the positions are not on an orbit"
        )
        diagnostic = Diagnostic("inferred_validity_flag", message, column=title, flags=values, row_count=row_count)
        sample.reading.note(diagnostic)
    return is_invalid


def _select_rows(cells: list[str], values: set[str]) -> Mask:
    return np.fromiter(map(values.__contains__, cells), dtype=bool, count=len(cells))


def _select_sample_rows(rows: Rows) -> Rows:
    """Return evenly spaced windows of consecutive rows, so that the tests cost the same for a log of any length."""
    if len(rows) <= _WINDOW_COUNT * _WINDOW_ROWS:
        return rows
    starts = np.linspace(0, len(rows) - _WINDOW_ROWS, _WINDOW_COUNT).astype(int)
    return rows[np.unique(starts[:, None] + np.arange(_WINDOW_ROWS))]


@dataclass(frozen=True, eq=False)
class _Sample:
    """The `rows` of a table that are tested. Masks over the sample have one element for each."""

    reading: Reading
    table: Table
    columns: Sequence[str]
    coordinates: Floats
    rows: Rows

    def has_invalid_rows(self, is_selected: Mask) -> bool:
        """Return whether enough of the selected rows are off an orbit to search for a flag."""
        evidence = self._test_in_sequence
        return int(np.sum(is_selected & evidence.is_tested & ~evidence.is_on_orbit)) >= _MIN_GROUP_ROWS

    def classify_values(self, cells: list[str]) -> _Groups:
        """Test each row with its neighbours in the table, with those of its value, and with those of valid values."""
        flags = [cells[row] for row in self.rows.tolist()]
        values = list(dict.fromkeys(flags))
        if not 1 < len(values) <= min(_MAX_CANDIDATE_VALUES, len(flags) / _MIN_GROUP_ROWS):
            return _Groups({}, {}, is_separating=False)
        codes = np.array(list(map(values.index, flags)))
        in_group = self._test_rows(np.argsort(codes, kind="stable"), codes)
        combined = _Evidence(*np.logical_or(in_group, self._test_in_sequence))
        # A short run of valid rows between invalid ones fails in sequence, so either result can show a value valid.
        is_valid = in_group.find_valid_codes(codes) | combined.find_valid_codes(codes)
        is_on_orbit = combined.is_on_orbit
        for code in np.flatnonzero(~is_valid) if is_valid.any() else ():
            merged = self._test_rows(np.flatnonzero(is_valid[codes] | (codes == code)), np.zeros_like(codes))
            is_valid[code] = merged.find_valid_codes(codes)[code]
            is_on_orbit = is_on_orbit | merged.is_on_orbit
        tested_counts = np.bincount(codes, combined.is_tested)
        orbit_counts = np.bincount(codes, is_on_orbit)
        is_invalid = orbit_counts < _MAX_OUTLIER_FRACTION * tested_counts
        return _Groups(
            valid={values[code]: int(orbit_counts[code]) for code in np.flatnonzero(is_valid & ~is_invalid)},
            invalid={values[code]: int((tested_counts - orbit_counts)[code]) for code in np.flatnonzero(is_invalid)},
            is_separating=bool((is_valid | is_invalid | (tested_counts == 0)).all()),
        )

    @cached_property
    def _test_in_sequence(self) -> _Evidence:
        return self._test_rows(np.arange(len(self.rows)), np.zeros(len(self.rows), dtype=int))

    def _test_rows(self, order: Rows, codes: Rows) -> _Evidence:
        """Test the triples that are consecutive in `order` and share a code, in inertial and in Earth-fixed axes."""
        evidence = _Evidence(*np.zeros((2, len(self.rows)), dtype=bool))
        if self._seconds is None or len(order) < _MIN_GROUP_ROWS:
            return evidence
        seconds = self._seconds[order]
        r = self._positions[order]
        is_same_group = np.diff(codes[order]) == 0
        derotated = erfa.rxp(erfa.rz(-ROTATION_RATE * seconds, np.eye(3)), r)
        results = [_test_triples(seconds, positions, is_same_group) for positions in (r, derotated)]
        best = max(results, key=lambda result: np.count_nonzero(result.is_on_orbit))
        evidence.is_tested[order] = best.is_tested
        evidence.is_on_orbit[order] = best.is_on_orbit
        # Isolated copies of the previous fix lie on an orbit too, one step late.
        is_repeat = ~np.diff(self._positions, axis=0).any(axis=1) & (np.diff(self._seconds) != 0)
        is_stale = np.append(False, is_repeat) & (norm(self._positions) < _MAX_STALE_RADIUS_M)
        return _Evidence(evidence.is_tested | is_stale, evidence.is_on_orbit & ~is_stale)

    @cached_property
    def _seconds(self) -> Floats | None:
        """The times from the first row. None if they are too few or unreadable: the reader reports that later."""
        if len(self.rows) < _MIN_GROUP_ROWS:
            return None
        scratch = copy.copy(self.reading)
        scratch.notes = {}
        is_sampled = np.zeros(len(self.table), dtype=bool)
        is_sampled[self.rows] = True
        try:
            epoch = table_epochs(scratch, self.table.only(is_sampled.tolist()))
        except FileError:
            return None
        return epoch - epoch[0]

    @cached_property
    def _positions(self) -> Floats:
        """Cartesian positions in metres. Without a unit, each row is in kilometres if it is too small for metres."""
        values = self.coordinates[self.rows]
        metres = METRES.get(self.table.unit(self.columns[2]) or self.reading.options.get("length_unit", ""))
        if self.columns[0] == "x":
            return values * (metres or np.where(norm(values) < LOWEST, 1e3, 1.0)[:, None])
        radians = 1.0 if self.table.unit(self.columns[0]) == "rad" else math.radians(1)
        heights = values[:, 2] * (metres or np.where(values[:, 2] < _MIN_HEIGHT_IN_METRES, 1e3, 1.0))
        return geodetic_to_itrf(values[:, 0] * radians, values[:, 1] * radians, heights)


def _test_triples(seconds: Floats, r: Floats, is_pair: Mask) -> _Evidence:
    """Test whether each three consecutive inertial positions, joined by `is_pair`, lie on one Earth orbit."""
    steps = np.diff(seconds)
    radius = norm(r)
    is_in_range = (radius > LOWEST) & (radius < FARTHEST)
    r = np.where(is_in_range[:, None], r, [LOWEST, 0.0, 0.0])
    is_testable = is_pair & is_within_reach(r[:-1], r[1:], steps)
    pairs = np.flatnonzero(is_testable & is_in_range[:-1] & is_in_range[1:])
    departure, arrival = np.full((2, len(steps), 3), np.nan)
    departure[pairs], arrival[pairs] = link(r[pairs], r[pairs + 1], steps[pairs])
    before, after = np.abs(steps[:-1]), np.abs(steps[1:])
    deviation = norm(departure[1:] - arrival[:-1]) * before * after / np.maximum(before + after, 1e-9)
    # Stale positions a second apart also deviate little, but from an orbit that passes through the Earth.
    semi_latus_rectum = norm(np.cross(r[1:-1], departure[1:])) ** 2 / GM
    is_orbit = (deviation < _MAX_DEVIATION_M) & (semi_latus_rectum > LOWEST / 2)
    is_tested = _spread_to_rows(is_testable[:-1] & is_testable[1:]) | ~is_in_range
    return _Evidence(is_tested, _spread_to_rows(is_orbit))


def _spread_to_rows(triples: Mask) -> Mask:
    """Return the rows that belong to any of the selected triples."""
    return np.convolve(triples, np.ones(3)) > 0
