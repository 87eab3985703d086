"""The diagnostics of a corrected atmosphere, in memory and through a correction file."""

import json
from dataclasses import replace

import pytest

import dragmodel as dm
from tests.atmosphere.test_thermo26_extrapolation import CORRECTION_PATH

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")

DIAGNOSTIC = dm.Diagnostic("excluded_sources", "two sources are left out", sources=("a", "b"), limits=(1.0, 2.5))


@pytest.fixture
def path(tmp_path):
    """A correction file that holds `DIAGNOSTIC`."""
    stored = dm.read_correction(CORRECTION_PATH)._stored
    dm.Correction(replace(stored, assumptions=[DIAGNOSTIC])).write(tmp_path / "air.json")
    return tmp_path / "air.json"


@pytest.mark.parametrize(
    ("time", "flux", "expected"),
    [
        ("2024-03-01T03:00", 150, ["correction_applied"]),
        ("2024-03-02T03:00", 150, ["correction_applied", "correction_fades"]),
        ("2024-03-01T03:00", 200, ["correction_applied", "correction_weather_mismatch"]),
        ("2025-01-01", 150, ["correction_out_of_range"]),
    ],
)
def test_a_corrected_atmosphere_reports_each_assumption_by_code(time, flux, expected):
    model = dm.Thermo26(dm.SpaceWeather.constant(flux, flux, 15)).with_correction(dm.read_correction(CORRECTION_PATH))
    records = json.loads(json.dumps([note.to_dict() for note in model.at(time, 0, 0, 400).assumptions]))
    assert [record["code"] for record in records] == expected


def test_a_correction_file_keeps_codes_and_values(path):
    (diagnostic,) = dm.read_correction(path).assumptions
    assert (diagnostic, diagnostic.code) == (DIAGNOSTIC, "excluded_sources")
    assert diagnostic.values == {"sources": ["a", "b"], "limits": [1.0, 2.5]}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (7, "one code and one object of values"),
        ([], "one code and one object of values"),
        ([{"code": "other"}], "one code and one object of values"),
        ([{"code": "other", "values": [1]}], "one code and one object of values"),
        ([{"code": "other", "values": {}}], "does not match its checksum"),
        (None, "does not match its checksum"),
    ],
)
def test_corrupt_diagnostics_are_rejected(path, entries, message):
    path.write_text(json.dumps(json.loads(path.read_text()) | {"diagnostics": entries}))
    with pytest.raises(dm.FileError, match=message):
        dm.read_correction(path)
