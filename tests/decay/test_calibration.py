from dataclasses import replace

import numpy as np
import pytest

from dragmodel.atmosphere import Thermo26
from dragmodel.decay import lifetime
from dragmodel.earth import Epoch
from dragmodel.earth.calendar import ONE_DAY
from dragmodel.errors import DragModelError
from dragmodel.formats import BadElementSet, read_element_sets
from dragmodel.spacecraft import Cannonball
from dragmodel.weather import SpaceWeather
from tests.decay.cases import DAY, RADIUS, element_set, equatorial_sinking, exponential, history, shifted

COEFFICIENT = 0.02


def fitted(sets, body=None, **options):
    return lifetime(sets, body, atmosphere=exponential(), calibrate_days=30, **options)


def real_history(shared, number):
    return read_element_sets(next((shared / "decay").glob(f"{number}_*.tle")))


@pytest.mark.parametrize("coefficient", [0.001, COEFFICIENT, 0.1])
def test_calibration_recovers_the_coefficient_of_a_closed_form_decay(coefficient):
    result = fitted(history(coefficient))
    assert result.ballistic_coefficient == pytest.approx(coefficient, rel=0.015)
    assert (result.coefficient_source, result.calibration.notes) == ("calibrated", ())


def test_a_given_body_has_its_cd_fitted():
    assert fitted(history(COEFFICIENT), Cannonball(200, 1.0)).body.cd == pytest.approx(4.0, rel=0.01)


def test_three_sets_a_fortnight_apart_are_enough():
    assert fitted(history(0.1)[::30]).ballistic_coefficient == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("position", [0, 1, 30, -2, -1])
@pytest.mark.parametrize(("field", "value"), [("mean_motion_rev_day", 15.0), ("eccentricity", 0.02)])
def test_a_bad_set_anywhere_changes_nothing(position, field, value):
    sets = history(COEFFICIENT)
    clean = fitted(sets)
    sets[position] = replace(sets[position], **{field: value})
    result = fitted([*sets, BadElementSet(1, "", "line 7: checksum")])
    assert abs(Epoch.of(result.reentry_time) - Epoch.of(clean.reentry_utc)) / DAY < 0.01 * clean.lifetime_days
    assert (result.calibration.sets_rejected, result.calibration.manoeuvres) == (1, ())
    assert any("checksum" in note for note in result.assumptions)
    assert any("passed over" in note for note in result.assumptions) == (position == -1)


@pytest.mark.parametrize("burns", [[(10.2, 5000)], [(8.2, 400), (20.2, 400)], [(15.2, -3000)]])
def test_manoeuvres_are_found_and_left_out(burns):
    result = fitted(history(COEFFICIENT, burns=burns))
    assert result.ballistic_coefficient == pytest.approx(COEFFICIENT, rel=0.01)
    assert [time[:10] for time in result.calibration.manoeuvres] == [f"2020-01-{int(day) + 1:02}" for day, _ in burns]


def test_only_the_free_fall_after_station_keeping_counts():
    assert fitted(history(COEFFICIENT, held_until=22)).ballistic_coefficient == pytest.approx(COEFFICIENT, rel=0.02)
    with pytest.raises(DragModelError, match="no free decay"):
        fitted(history(COEFFICIENT, held_until=99))


def test_sets_a_little_too_low_are_neither_manoeuvres_nor_drag():
    sets = history(COEFFICIENT)
    daily = equatorial_sinking(RADIUS + 400e3, COEFFICIENT) * DAY
    result = fitted([shifted(one, -1.5 * daily * (k % 10 == 5)) for k, one in enumerate(sets)])
    assert result.ballistic_coefficient == pytest.approx(COEFFICIENT, rel=0.015)
    assert result.calibration.manoeuvres == ()


@pytest.mark.parametrize("pace", [0.2, 3.6])
def test_a_few_days_at_another_pace_do_not_set_the_coefficient(pace):
    sets = history(COEFFICIENT)
    fallen = [max(sets[-7].semi_major_axis - one.semi_major_axis, 0.0) for one in sets]
    result = fitted([shifted(one, (1 - pace) * fall) for one, fall in zip(sets, fallen, strict=True)])
    assert result.ballistic_coefficient == pytest.approx(COEFFICIENT * (0.9 + 0.1 * pace), rel=0.1)


@pytest.mark.parametrize("as_of", ["2012-07-16", "2021-11-07"])
def test_a_storm_is_not_taken_for_thrust(shared, as_of):
    """Delfi-C3 had no engine, so its coefficient is that of a week before."""
    sets = real_history(shared, 32789)
    before, after = (lifetime(sets, calibrate_days=30, as_of=np.datetime64(as_of) - days * ONE_DAY) for days in (7, 0))
    assert after.calibration.notes == ()
    assert after.ballistic_coefficient == pytest.approx(before.ballistic_coefficient, rel=0.2)


def test_a_small_lowering_burn_is_found_in_calm_weather(shared):
    """LEDSAT had no engine. The burn is put in, and is worth about three days of its decay."""
    as_of, burn = np.datetime64("2025-07-16"), np.datetime64("2025-07-10")
    sets = [one for one in real_history(shared, 49069) if one.epoch.datetime64 < as_of]
    lowered = [
        replace(one, mean_motion_rev_day=one.mean_motion_rev_day + 0.004 * (one.epoch.datetime64 > burn))
        for one in sets
    ]
    clean, result = (lifetime(given, calibrate_days=30) for given in (sets, lowered))
    assert len(result.calibration.manoeuvres) == 1
    assert result.ballistic_coefficient == pytest.approx(clean.ballistic_coefficient, rel=0.04)


def test_a_fit_reaches_back_past_a_gap():
    sets = history(COEFFICIENT, days=50)
    result = fitted([*sets[:20], sets[-1]])
    assert result.ballistic_coefficient == pytest.approx(COEFFICIENT, rel=0.015)
    assert "too few element sets" in result.assumptions[0]


def test_a_decay_too_slow_for_any_body_is_put_down_to_thrust():
    assert "may be under thrust" in fitted(history(5e-4, noise=0.1)).assumptions[0]
    with pytest.raises(DragModelError, match="no free body has less"):
        fitted(history(5e-5, noise=0.1))


@pytest.mark.parametrize("apart", [4, 20, 60])
def test_two_sets_are_enough_with_a_warning(apart):
    sets = history(COEFFICIENT)
    result = fitted([sets[0], sets[apart]])
    assert result.ballistic_coefficient == pytest.approx(COEFFICIENT, rel=0.02)
    assert "only two element sets" in result.assumptions[0]
    fallen = sets[0].semi_major_axis - sets[apart].semi_major_axis
    assert result.calibration.relative_error == pytest.approx(10 * 2**0.5 / fallen, rel=0.01)


@pytest.mark.parametrize("rise", [-20.0, 500.0])
def test_two_sets_that_show_no_decay_are_refused(rise):
    first, second = history(1e-9, days=1, noise=0)[::2]
    with pytest.raises(DragModelError, match="no free decay"):
        fitted([first, shifted(second, rise)])


def test_too_few_sets_are_refused():
    with pytest.raises(DragModelError, match="at least 2 sound element sets, but object 1 has 1"):
        fitted(history(COEFFICIENT, days=1)[:1])
    with pytest.raises(DragModelError, match="before the first element set"):
        fitted(history(COEFFICIENT, days=1), as_of="2019-01-01")


def test_bstar_gives_the_coefficient_that_decays_as_sgp4_does():
    elements = element_set("2020-01-01", RADIUS + 400e3, bstar=3e-4)
    model = elements.satrec()
    model.sgp4_tsince(1440)
    sinking = (model.a - model.am) * RADIUS / DAY
    result = lifetime(elements, atmosphere=exponential())
    assert equatorial_sinking(RADIUS + 400e3, result.ballistic_coefficient) == pytest.approx(sinking, rel=0.01)
    assert result.coefficient_source == "bstar"
    assert "only from BSTAR" in result.assumptions[0]
    assert "probably wrong" in lifetime(replace(elements, bstar=1e-7), atmosphere=exponential()).assumptions[0]
    assert lifetime(element_set("2020-01-01", RADIUS + 1200e3, bstar=-0.1)).coefficient_source == "assumed"
    with pytest.raises(DragModelError, match="gives no decay"):
        lifetime(replace(elements, bstar=-1e-4))


def test_as_of_lets_nothing_later_through(shared):
    sets, as_of = real_history(shared, 43201), "2018-06-01"
    known = [elements for elements in sets if elements.epoch.datetime64 <= np.datetime64(as_of)]
    other_future = Thermo26(SpaceWeather.bundled().as_of(as_of).extended("cycle:21"))
    options = {"calibrate_days": 30, "as_of": as_of, "indices": "forecast", "samples": 3}
    result, blind = lifetime(sets, **options), lifetime(known, atmosphere=other_future, **options)
    assert (result.indices, result.lifetime_days) == ("forecast", blind.lifetime_days)
    assert result.ensemble.lifetime_days.tolist() == blind.ensemble.lifetime_days.tolist()
    hindsight = lifetime(sets, calibrate_days=30, as_of=as_of)
    assert hindsight.indices == "observed"
    assert any("observed since" in note for note in hindsight.assumptions)


def test_goce_is_calibrated_on_the_days_after_its_engine_stopped(shared):
    """It ran out of xenon on 2013-10-21, and came down early on 11 November."""
    result = lifetime(real_history(shared, 34602), calibrate_days=30, as_of="2013-10-28")
    assert "to 2013-10-21" in result.calibration.notes[-1]
    assert result.reentry_utc[:10] in ("2013-11-10", "2013-11-11")


def test_hindcasts_have_a_median_error_within_seven_percent(shared):
    errors = []
    for number in (32788, 32789, 33493, 34393, 37820, 43201, 43780, 46276, 47959, 49069):
        sets = real_history(shared, number)
        for lead in (30, 90, 365) if number in (32789, 34393, 37820) else (30, 90):
            result = lifetime(sets, calibrate_days=30, as_of=sets[-1].epoch + -lead * DAY)
            errors.append((result.lifetime_days - (sets[-1].epoch - result.orbit.epoch) / DAY) / lead)
    assert np.median(np.abs(errors)) < 0.07
