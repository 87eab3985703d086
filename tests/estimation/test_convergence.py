"""Which fits count as converged, and which measurements bound their arcs."""

from pathlib import Path

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.errors import collect_diagnostics
from tests.estimation.scenarios import STATIONS
from tests.estimation.simulated import START, TRUE_DRAG, other_forces, positions, quick_fit, truth

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.errors.DragModelWarning")
TRUTH = truth(24, 30.0)
RANGES = dm.simulate_tracking(TRUTH, STATIONS[:3], range_sigma_m=1.0, seed=0)


def get_codes(result):
    return [diagnostic.code for diagnostic in result.assumptions]


@pytest.mark.parametrize("options", [{}, {"cd_span_hours": 2}, {"constant_cd": True}])
def test_significantly_negative_cd_has_not_converged(options):
    thrust = dm.EmpiricalAcceleration([0, 5e-6, 0])
    result = quick_fit(positions(truth(forces=[TRUE_DRAG, thrust]), 0.1), **options)
    assert not result.converged
    assert "Cd is negative" in result.failure
    assert get_codes(result)[0] == "not_converged"


def test_undetermined_cd_is_never_negative_and_keeps_its_sigma():
    weak_drag = truth(6, 300.0, dm.State.from_elements(START.epoch, 7_878e3, 0.001, 98.0))
    results = [quick_fit(positions(weak_drag, 2.0, seed)) for seed in range(8)]
    held = [result for result in results if "cd_held" in get_codes(result)]
    assert all(result.converged and result.cd[0] > 0 for result in results)
    assert held
    assert all(result.cd[0] == 2.2 and result.cd_sigma[0] > 2.2 for result in held)


def test_spans_of_a_weak_drag_are_never_negative():
    weak_drag = truth(12, 120.0, dm.State.from_elements(START.epoch, 7_228e3, 0.001, 98.0))
    results = [quick_fit(positions(weak_drag, 2.0, seed), cd_span_hours=1, cd_span_sigma=5) for seed in range(4)]
    assert all(result.converged and result.cd.min() >= 0 for result in results)
    assert any("cd_held" in get_codes(result) for result in results)


def test_absent_drag_is_held_at_zero_where_the_data_exclude_the_first_guess():
    results = [quick_fit(positions(truth(forces=[]), 0.1, seed)) for seed in range(6)]
    assert all(result.converged and 0 <= result.cd[0] < 0.01 and result.rms_3d_m < 0.2 for result in results)
    assert any(result.cd[0] == 0 for result in results)


def test_held_cd_that_was_assumed_is_reported():
    body = dm.Cannonball(100, 1.0)
    data = positions(TRUTH[:360:2], 0.1)
    assert "assumed_cd" in get_codes(quick_fit(data, body, cd_sigma=0))
    assert "assumed_cd" not in get_codes(quick_fit(data, body))
    assert "assumed_cd" not in get_codes(quick_fit(data, body.replace(cd=2.9), cd_sigma=0))


def test_density_reports_an_assumed_cd():
    data, body = positions(TRUTH[:480:2], 0.1), dm.Cannonball(100, 1.0)
    for given, expected_count in ((body, 1), (body.replace(cd=2.9), 0)):
        density = dm.retrieve_density(data, given, forces=other_forces(), span_hours=2)
        assert get_codes(density.fit).count("assumed_cd") == expected_count


def test_fit_that_names_no_atmosphere_uses_thermo26():
    result = dm.fit(positions(TRUTH[:360:2], 0.1), dm.Cannonball(100, 1.0), forces=other_forces())
    assert isinstance(result.given_drag.atmosphere, dm.Thermo26)


def test_fit_that_rejects_nearly_half_of_its_ranges_has_not_converged():
    """After a burn, with the search for one turned off, only the ranges on one side of it can be fitted."""
    start = dm.State.from_elements("2024-02-19", 6878e3, 0.002, inclination_deg=63)
    orbit = truth(48, 30.0, start, [TRUE_DRAG, dm.Burn(start.epoch + 100_000, [0, 0.02, 0])])
    data = dm.simulate_tracking(orbit, STATIONS[:3], range_sigma_m=1.0, seed=0)
    result = quick_fit(data, initial=truth(48, 30.0, start), find_manoeuvres=False, constant_cd=True)
    assert 0.4 < np.mean(~result.used) < 0.5
    assert "of the measurements as outliers" in result.failure


@pytest.mark.parametrize("offset_days", [31, -31, 3650, 0.9, -0.9])
def test_misdated_range_does_not_bound_the_arc(offset_days):
    offsets = offset_days * 86400.0 * (np.arange(len(RANGES)) == len(RANGES) // 2)
    data = dm.Tracking(RANGES.epoch + offsets, RANGES.stations, range_m=RANGES.range_m, range_sigma_m=1.0)
    result = quick_fit(data, initial=TRUTH)
    assert (result.state.epoch, result.final.epoch) == (RANGES.epoch[0], RANGES.epoch[-1])
    assert np.linalg.norm(result.final.r - TRUTH.at(result.final.epoch).r) < 3
    assert ("rows_with_stray_date" in get_codes(result)) == (abs(offset_days) > 2)
    assert np.abs(result.predict(1).ephemeris.r[0] - result.final.r).max() < 1e-3


def test_outliers_at_the_ends_of_positions_do_not_bound_the_arc():
    data = positions(TRUTH[:720:2], 0.05)
    r = data.r.copy()
    r[[0, -1]] += 50.0
    result = quick_fit(dm.Ephemeris(data.epoch, r))
    assert (result.state.epoch, result.final.epoch) == (data.epoch[1], data.epoch[-2])
    assert result.cd_edges.iso() == pytest.approx(data.epoch[[1, -2]].iso())
    assert len(result.ephemeris) == len(data) - 2
    assert result.predict(1).ephemeris.epoch[0] == data.epoch[-2]


def test_hourly_positions_whose_last_rows_lag_need_no_first_guess():
    """The file was simulated with a Cd of 2.4 under NRLMSISE-00, and its last four rows lag by 20 s."""
    drag = dm.Drag(dm.NRLMSISE00(), dm.Cannonball(1.0, 0.01))
    with collect_diagnostics():
        result = dm.fit(Path(__file__).parent / "data/hourly-last-rows-lag.csv", drag)
    assert result.converged
    assert result.cd == pytest.approx([2.4], abs=0.02)
    assert np.flatnonzero(~result.used).tolist() == [46, 47, 48, 49]
    (outliers,) = (diagnostic for diagnostic in result.assumptions if diagnostic.code == "many_outliers")
    assert " to ".join(result.data.epoch[[46, 49]].iso(0)) in outliers
