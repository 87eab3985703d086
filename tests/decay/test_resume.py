"""What a resume file accepts and rejects, in the current format and in format 2."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.decay.snapshot import find_changed_paths, take_snapshot
from dragmodel.errors import collect_diagnostics
from tests.decay.cases import DAY, steady_msis
from tests.decay.resume_runs import HISTORY, LOW_AND_HIGH, RUNS, STORED_MODELS

ORBIT = dm.MeanOrbit(280, 51.6, "2026-01-01T06:00")
BODY = dm.Cannonball(50, 0.5)


def compute_thrust(t, r, v, strength):
    return strength * v / np.linalg.norm(v) * (2 * DAY < t < 3 * DAY)


def build_closure(strength):
    return lambda t, r, v: compute_thrust(t, r, v, strength)


def build_custom_forces(function, **options):
    return [dm.Gravity(2, order=0), dm.Drag(steady_msis(), BODY), dm.CustomForce(function, ORBIT.epoch, **options)]


def build_table_drag(last_angle):
    quaternions = [[1, 0, 0, 0], [1, 0, 0, 0], [np.cos(last_angle), 0, 0, np.sin(last_angle)]]
    attitude = dm.Attitude.table(ORBIT.epoch + np.array([-1, 2, 400]) * DAY, quaternions)
    return dm.Drag(steady_msis(), dm.Box(20, (0.5, 1, 1), attitude=attitude))


@pytest.mark.parametrize(
    ("build_forces", "changed_path"),
    [
        (lambda x: build_custom_forces(compute_thrust, parameters={"strength": 1e-3 * x}), "values"),
        (lambda x: build_custom_forces(build_closure(1e-3 * x)), "function.strength"),
        (lambda x: dm.Drag(dm.Thermo26(steady_msis().weather, trend_per_decade=-x), BODY), "trend_per_decade"),
        (build_table_drag, "attitude"),
    ],
)
def test_a_setting_that_acts_only_after_the_epoch_is_in_the_fingerprint(tmp_path, build_forces, changed_path):
    def run(value, **options):
        options |= {"samples": 1, "horizon_years": 0.2, "resume": tmp_path / "run"}
        return dm.lifetime(ORBIT, build_forces(value), **options).ensemble.lifetime_days.tolist()

    expected = run(0.02)
    content = (tmp_path / "run").read_bytes()
    with pytest.raises(dm.FileError, match=f"other settings .*{changed_path}"):
        run(0.05)
    assert run(0.02, progress=lambda *_: pytest.fail("the sample was computed again")) == expected
    assert (tmp_path / "run").read_bytes() == content


def test_a_snapshot_detects_a_change_of_any_one_array_element():
    random = np.random.default_rng(0)
    table = random.normal(size=(10_000, 4))
    stored = json.loads(json.dumps(take_snapshot({"table": table})))
    assert find_changed_paths(stored, take_snapshot({"table": table * (1 + 1e-15), "new": 1})) == []
    for index in random.integers(table.size, size=20):
        changed = table.copy()
        changed.flat[index] += 1e-3
        assert find_changed_paths(stored, take_snapshot({"table": changed})) == ["table"]


def test_a_snapshot_detects_a_change_of_code():
    stored = take_snapshot({"force": lambda t: t > 5})
    assert find_changed_paths(stored, take_snapshot({"force": lambda t: t > 5})) == []
    assert find_changed_paths(stored, take_snapshot({"force": lambda t: t > 6}))
    assert find_changed_paths(stored, take_snapshot({"force": lambda t: t < 5}))


def copy_stored_file(name, directory):
    path = Path(shutil.copy(Path(__file__).with_name("version_2") / f"{name}.resume", directory))
    return path, [json.loads(line)[1]["lifetime_days"] for line in path.read_text().splitlines()[1:]]


@pytest.mark.parametrize(
    ("name", "model", "flags", "options"),
    [
        ("history_catalogue", "thermo26", "--model nrlmsise00 --calibrate-days off", {"calibrate_days": "off"}),
        ("history_catalogue", "nrlmsise00", "--calibrate-days off", {"calibrate_days": "off"}),
        ("auto_samples", "nrlmsise00", "--calibrate-days half-life", {"calibrate_days": "half-life"}),
        ("thermo26_body_samples", "thermo26", "--cd 2.2", {"cd": 2.2}),
        ("thermo26_body_samples", "nrlmsise00", "--model thermo26 --cd 2.2", {"cd": 2.2}),
        ("thermo26_bstar_samples", "nrlmsise00", "--model thermo26", {}),
    ],
)
def test_a_file_of_other_defaults_is_rejected_with_the_options_that_resume_it(tmp_path, name, model, flags, options):
    path, expected = copy_stored_file(name, tmp_path)
    content = path.read_bytes()
    with pytest.raises(dm.FileError, match=rf"repeat those with {flags} \(in Python"):
        RUNS[name](model, resume=path)
    assert path.read_bytes() == content
    assert RUNS[name](STORED_MODELS[name], resume=path, **options) == expected
    assert path.read_bytes() == content


def test_only_the_thermo26_rows_above_550_km_of_format_2_are_computed_again(tmp_path):
    path, stored = copy_stored_file("thermo26_catalogue", tmp_path)
    content = path.read_bytes()
    for expected_counts in ([1], []):
        with collect_diagnostics() as diagnostics:
            assert RUNS["thermo26_catalogue"]("thermo26", resume=path) == stored
        assert [
            note.values["count"] for note in diagnostics if note.code == "outdated_results_recomputed"
        ] == expected_counts
    header, (position, row, _) = map(json.loads, path.read_bytes().removeprefix(content).splitlines())
    assert (header["dragmodel_resume"], position, row["norad_id"]) == (3, 1, 2)


def test_stored_rows_keep_the_codes_and_values_of_their_diagnostics(tmp_path):
    element_sets = [*HISTORY, LOW_AND_HIGH[1], dm.BadElementSet(3, "X", "line 9: checksum")]
    options = {"atmosphere": steady_msis(), "horizon_years": 1, "resume": tmp_path / "run"}
    dm.catalogue_lifetimes(element_sets, **options)
    rows = dm.catalogue_lifetimes(
        element_sets, progress=lambda *_: pytest.fail("a row was computed again"), **options
    ).rows
    assert [row.diagnostics[-1].code for row in rows] == ["calibration_window", "bstar_body", "object_failed"]
    assert rows[0].diagnostics[-1].values == {"days": 28.0}
