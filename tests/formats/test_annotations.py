"""The lines in which a written file keeps the facts that its format has no keyword for."""

import numpy as np
import pytest

import dragmodel as dm

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")

STATE = dm.State.from_elements("2024-03-01", 6778e3, 0.001, inclination_deg=51.6)
BURN = dm.Burn("2024-03-01T00:30:20", [0, 10, 0], isp_s=200)
FORCES = [dm.Gravity(4), dm.Drag(dm.NRLMSISE00(), dm.Cannonball(100, 1)), BURN]


def write_run(path, seconds=3600, **options):
    dm.write_ephemeris(path, dm.propagate(STATE, seconds, FORCES, step=60, **options).ephemeris)
    return path


def edit_file(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("suffix", [".oem", ".csv", ".sp3"])
def test_a_burn_is_not_interpolated_across(tmp_path, suffix):
    epochs = STATE.epoch + np.arange(1705, 1950, 10.0)
    actual = dm.read_ephemeris(write_run(tmp_path / f"orbit{suffix}")).at(epochs).r
    assert np.linalg.norm(actual - dm.propagate(STATE, epochs, FORCES).r, axis=1).max() < 0.01


def test_an_assumed_cd_follows_the_next_model_unless_the_user_edits_it(tmp_path):
    path = write_run(tmp_path / "orbit.opm")
    assert dm.start_from(path).atmosphere.name == "NRLMSISE-00"
    assert dm.start_from(path, atmosphere=dm.Thermo26()).body.cd == 2.4
    edit_file(path, "DRAG_COEFF = 2.2", "DRAG_COEFF = 3.0")
    assert dm.start_from(path, atmosphere=dm.Thermo26()).body.cd == 3.0


def test_an_edited_covariance_loses_only_its_correlation_with_cd(tmp_path):
    path = write_run(tmp_path / "orbit.opm", 86400, covariance=np.zeros((6, 6)), cd_sigma=0.3)
    start = dm.start_from(path)
    assert start.full_covariance[:6, 6].any()
    dm.write_ephemeris(path, start.ephemeris.replace(covariance=start.covariance[None] / 100))
    covariance = dm.start_from(path).full_covariance
    assert (covariance[:6, 6].any(), covariance[6, 6]) == (False, pytest.approx(0.09))


def test_joined_files_have_the_latest_mass_and_each_burn_once(tmp_path):
    early, late = write_run(tmp_path / "early.oem", 1200), write_run(tmp_path / "late.oem")
    (both := tmp_path / "both.oem").write_text(late.read_text() + early.read_text())
    for ephemeris in (dm.read_ephemeris(early, late), dm.read_ephemeris(both)):
        assert ephemeris.spacecraft.mass_kg == pytest.approx(100 * np.exp(-10 / (200 * 9.80665)))
        assert len(ephemeris.planned_burns) == 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("VERSION = 1", "VERSION = 2", "VERSION = 2, but this release reads 1"),
        ("MAN_1_DV_2 = 10.0", "MAN_1_DV_2 = ten", "DV_2"),
        ("MAN_1_DV_2 = 10.0", "", "MAN_1_DV_2 is missing"),
        ("MAN_1_DURATION = 0.0", "MAN_1_DURATION = -5", "negative"),
        ("MAN_1_DURATION = 0.0", "MAN_1_DURATION = 1 2", "has 2 numbers"),
    ],
)
def test_a_corrupt_annotation_is_an_error_that_names_its_line(tmp_path, old, new, cause):
    edit_file(path := write_run(tmp_path / "orbit.oem"), old, new)
    with pytest.raises(dm.FileError, match=rf"line \d+: .*{cause}"):
        dm.read_ephemeris(path)


def test_ccsds_files_follow_the_standard_syntax(tmp_path):
    text = write_run(tmp_path / "orbit.opm", 0, covariance=np.eye(6) * 1e-2).read_text()
    assert "CX_X = 1.0e-08 [km**2]" in text
    assert 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"' in write_run(tmp_path / "orbit.xml").read_text()
    with pytest.warns(dm.DragModelWarning) as caught:
        dm.write_oem(tmp_path / "mod.oem", dm.read_ephemeris(tmp_path / "orbit.xml"), frame="MOD")
    assert [diagnostic.code for diagnostic in caught[-1].message.diagnostics] == ["nonstandard_frame"]


def test_two_rows_of_any_table_at_one_time_and_position_mark_a_burn(tmp_path):
    path = write_run(tmp_path / "orbit.csv")
    path.write_text("".join(",".join(line.split(",")[:8]) + "\n" for line in path.read_text().splitlines()))
    ephemeris, epochs = dm.read_ephemeris(path), BURN.start + np.array([-10.0, 10.0])
    assert (ephemeris.breaks, ephemeris.planned_burns) == ((BURN.start,), ())
    np.testing.assert_allclose(ephemeris.at(epochs).r, dm.propagate(STATE, epochs, FORCES).r, rtol=0, atol=0.01)


FINAL_MASS_KG = 100 * np.exp(-10 / (200 * 9.80665))


def assert_annotations_read(path):
    start = dm.start_from(path)
    assert start.body.mass_kg == pytest.approx(FINAL_MASS_KG, rel=1e-12)
    assert start.atmosphere.name == "NRLMSISE-00"
    assert [(burn.epoch, burn.delta_v) for burn in start.planned_burns] == [(BURN.start, (0, 10, 0))]


@pytest.mark.parametrize(("old", "new"), [(" = ", "="), (" ", "\t"), (" ", "   ")])
def test_annotations_allow_any_whitespace(tmp_path, old, new):
    edit_file(path := write_run(tmp_path / "orbit.oem"), old, new)
    assert_annotations_read(path)


def test_annotations_allow_a_decimal_comma(tmp_path):
    edit_file(path := write_run(tmp_path / "orbit.csv"), ",", ";")
    edit_file(path, ".", ",")
    assert_annotations_read(path)


def test_a_comma_after_an_annotation_can_separate_columns(tmp_path):
    path = write_run(tmp_path / "orbit.csv")
    header, *rows = path.read_text().splitlines()
    path.write_text(f"{header},index\n" + "".join(f"{row},{index}\n" for index, row in enumerate(rows, 1)))
    assert_annotations_read(path)


def test_annotations_without_a_version_are_an_error(tmp_path):
    edit_file(path := write_run(tmp_path / "orbit.oem"), "COMMENT dragmodel: VERSION = 1\n", "")
    with pytest.raises(dm.FileError, match="VERSION is missing"):
        dm.read_ephemeris(path)


def test_an_oem_keeps_its_annotations_without_its_first_segment(tmp_path):
    path = write_run(tmp_path / "orbit.oem")
    header, _, last_segment = path.read_text().split("META_START")
    path.write_text(f"{header}META_START{last_segment}")
    assert_annotations_read(path)


def test_a_table_keeps_its_annotations_without_either_end(tmp_path):
    path = write_run(tmp_path / "orbit.csv")
    header, *rows = path.read_text().splitlines(keepends=True)
    for remaining_rows in (rows[5:], rows[:-5]):
        path.write_text("".join([header, *remaining_rows]))
        assert_annotations_read(path)
    path.write_text("".join([header, *rows[5:-5]]))
    assert [diagnostic.code for diagnostic in dm.read_ephemeris(path).assumptions] == ["annotations_missing"]


@pytest.mark.parametrize("first_row", [0, 31], ids=["whole", "from_the_burn"])
@pytest.mark.parametrize("is_stable_sort", [False, True])
def test_a_table_in_descending_order_keeps_both_sides_of_a_burn(tmp_path, is_stable_sort, first_row):
    path = write_run(tmp_path / "orbit.csv")
    header, *rows = path.read_text().splitlines(keepends=True)
    expected = np.array([row.split(",")[4:7] for row in rows[first_row:]], dtype=float)
    rows = rows[first_row:]
    rows = sorted(rows, key=lambda row: row.split(",")[0], reverse=True) if is_stable_sort else rows[::-1]
    path.write_text("".join([header, *rows]))
    np.testing.assert_array_equal(dm.read_ephemeris(path).v, expected)


def test_a_truncated_sp3_file_ends_at_its_last_record(tmp_path):
    path = write_run(tmp_path / "orbit.sp3", 3620)
    assert dm.start_from(path).state.epoch == STATE.epoch + 3620
    header, *records = path.read_text().split("\n*  ")
    path.write_text("\n*  ".join([header, *records[:11]]) + "\nEOF\n")
    start = dm.start_from(path)
    assert (start.state.epoch, len(start.burns)) == (STATE.epoch + 600, 1)
    assert start.body.mass_kg == pytest.approx(100)


def test_the_mass_of_an_opm_holds_at_its_edited_epoch(tmp_path):
    path = write_run(tmp_path / "orbit.opm", 600)
    edit_file(path, "\nEPOCH = 2024-03-01T00:10", "\nEPOCH = 2024-03-01T01:10")
    edit_file(path, "\nMASS = 100.0", "\nMASS = 99.4")
    assert dm.start_from(path).body.mass_kg == 99.4


def test_a_complete_sp3_file_keeps_a_state_that_is_far_from_its_records(tmp_path):
    epochs = STATE.epoch + np.append(0, np.arange(610, 1200, 60.0))
    dm.write_ephemeris(path := tmp_path / "orbit.sp3", dm.propagate(STATE, epochs, FORCES[:1]).ephemeris)
    np.testing.assert_array_equal(dm.read_ephemeris(path).epoch.tai_ns, epochs.tai_ns)
