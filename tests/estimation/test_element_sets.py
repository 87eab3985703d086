import re
from dataclasses import replace

import numpy as np
import pytest

from dragmodel.atmosphere import NRLMSISE00
from dragmodel.drag import Drag
from dragmodel.earth import Epoch
from dragmodel.errors import DragModelWarning, InputError
from dragmodel.estimation import fit
from dragmodel.estimation.observations import select_measurements
from dragmodel.estimation.screening.element_sets import find_element_burns, stray_sets
from dragmodel.forces import Gravity
from dragmodel.formats import ElementSet, read_element_sets
from dragmodel.inputs.resolve import resolve_input
from dragmodel.spacecraft import Cannonball

BODY = Cannonball(100, 1.0)
QUICK = {"forces": [Gravity(8)], "tolerance_m": 1}


def history(rises):
    """Daily sets of an orbit that sinks by 5 m a day, with 1 m of noise and some steps of the semi-major axis."""
    days = np.arange(40)
    axis = 7e6 - 5.0 * days + np.random.default_rng(0).normal(0.0, 1.0, len(days))
    axis += sum(rise * (days > day) for day, rise in rises.items())
    motions = 86400 / (2 * np.pi) * np.sqrt(3.986008e14 / axis**3)
    return [ElementSet(Epoch.of("2020-03-01") + 86400.0 * day, motions[day], 1e-3, 60, 0, 0, 0) for day in days]


def test_steps_of_the_semi_major_axis_are_burns_of_half_the_mean_motion_times_their_size():
    burns = find_element_burns(history({10: 100.0, 25: -400.0}))
    assert [burn.last_before for burn in burns] == [10, 25]
    assert [burn.delta_v_m_s for burn in burns] == pytest.approx([0.0539, 0.2156], rel=0.05)


def test_a_bad_set_and_a_storm_are_no_burns():
    assert find_element_burns(history({10: 500.0, 11: -500.0, 25: -30.0, 26: -20.0})) == []


def test_too_few_sets_and_two_objects_are_refused():
    sets = history({})
    with pytest.raises(InputError, match="holds 2 element sets"):
        fit(sets, BODY, hours=30)
    with pytest.raises(InputError, match="2 objects"):
        fit([*sets, replace(sets[0], norad_id=5)], BODY)


@pytest.mark.slow
def test_tiangong_is_fitted_to_its_last_sets_and_a_bad_one_is_left_out(shared):
    sets = read_element_sets(shared / "decay/37820_TIANGONG-1.tle")
    sets = [one for one in sets if "2017-01-01" < one.epoch.iso(0) < "2017-03-01"]
    sets[-9] = replace(sets[-9], mean_anomaly_deg=(sets[-9].mean_anomaly_deg + 0.5) % 360)
    with pytest.warns(
        DragModelWarning, match="of which the last 5 were fitted.*left out the element sets of 2017-02-2"
    ):
        result = fit(sets, Cannonball(8500, 25), **QUICK)
    assert result.converged
    assert result.final.epoch == sets[-1].epoch
    assert result.rms_3d_m < 2000
    assert sets[-9] not in result.element_sets
    prediction = result.predict(24, step=3600).ephemeris
    assert prediction.epoch - sets[-1].epoch == pytest.approx(3600.0 * np.arange(25))
    assert np.linalg.norm(prediction.r - sets[-1].ephemeris(prediction.epoch).r, axis=1).max() < 5000
    assert np.diff(result.ephemeris.epoch - result.state.epoch).max() == pytest.approx(60)


@pytest.mark.slow
def test_a_burn_of_saral_is_found_and_fitted_across(shared):
    with pytest.warns(DragModelWarning, match="probable manoeuvre at 2016-01-0"):
        result = fit(
            shared / "tracking/manoeuvres/SARAL.tle.gz", Cannonball(400, 4), start="2016-01-03", hours=240, **QUICK
        )
    (burn,) = result.manoeuvres
    assert result.converged
    assert burn.earliest - Epoch.of("2016-01-08T14:28") < 0 < burn.latest - Epoch.of("2016-01-08T14:28")
    assert len(result.sources) == 1


@pytest.mark.slow
def test_most_of_sarals_burns_are_found_with_few_false_alarms(shared):
    sets = read_element_sets(shared / "tracking/manoeuvres/SARAL.tle.gz")
    logged = re.findall(r"- (\S+) (\S+)", (shared / "tracking/manoeuvres/manoeuvres_SARAL.yaml").read_text())
    true = Epoch.of(["T".join(time) for time in logged])
    near = np.array([np.abs(true - sets[burn.last_before].epoch) < 3 * 86400 for burn in find_element_burns(sets)])
    assert near.any(axis=0).sum() >= 40
    assert (~near.any(axis=1)).sum() <= 3


def last_days(path, without=0):
    """Five days of a history's sets, which end so many before its last; and the sets after them."""
    sets = select_measurements(resolve_input(path)).sets
    end = len(sets) - without
    return [one for one in sets[:end] if sets[end - 1].epoch - one.epoch < 5 * 86400], sets[end:]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")
@pytest.mark.parametrize("name", ["34602_GOCE", "43201_TRICOM-1R-TASUKI"])
def test_the_last_days_before_a_re_entry_are_fitted_and_predicted(shared, name):
    sets, later = last_days(shared / f"decay/{name}.tle", 3)
    result, true = fit(sets, Drag(NRLMSISE00(), BODY)), later[1].state()
    predicted = result.predict((true.epoch - result.final.epoch) / 3600, step=86400).ephemeris
    assert np.linalg.norm(predicted.r[-1] - true.r) < 10e3


@pytest.mark.slow
def test_a_mass_that_is_far_too_great_only_scales_cd(shared):
    sets, _ = last_days(shared / "decay/49069_LEDSAT.tle", 60)
    with pytest.warns(DragModelWarning, match="times its first guess"):
        heavy = fit(sets, Cannonball(1e4, 1.0), **QUICK)
    assert heavy.converged
    assert heavy.cd[0] == pytest.approx(100 * fit(sets, BODY, **QUICK).cd[0], rel=0.02)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")
def test_a_month_of_sets_is_followed_by_spans_of_cd(shared):
    result = fit(shared / "decay/49069_LEDSAT.tle", BODY, start="2025-06-01", hours=720, **QUICK)
    assert result.converged
    assert result.rms_3d_m < 5e3


@pytest.mark.slow
def test_fifteen_years_of_free_fall_show_no_burn(shared):
    assert find_element_burns(select_measurements(resolve_input(shared / "decay/32789_DELFI-C3.tle")).sets) == []


@pytest.mark.slow
def test_the_smooth_sets_of_a_high_orbit_are_not_taken_for_bad_ones(shared):
    sets = select_measurements(resolve_input(shared / "tracking/manoeuvres/SARAL.tle.gz")).sets
    assert len(stray_sets(sets)) < len(sets) / 1000
