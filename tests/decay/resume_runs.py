"""The runs behind the resume files in `version_2/`.

The release that wrote format 2 made each as ``RUNS[name](model, resume=path)``, with `model` from `STORED_MODELS`.
"""

import dragmodel as dm

WEATHER = dm.SpaceWeather.constant(150, 150, 15)


def build_element_set(day, mean_motion, norad_id=1):
    return dm.ElementSet(f"2020-01-{day:02}", mean_motion, 0.001, 51.6, 10, 20, 30, bstar=4e-4, norad_id=norad_id)


HISTORY = [build_element_set(day, 15.8 + 0.0012 * day) for day in range(1, 30, 4)]
LOW_AND_HIGH = [build_element_set(1, 15.8), build_element_set(1, 14.8, norad_id=2)]


def run_catalogue(element_sets, model, **options):
    atmosphere = dm.atmosphere_named(model, WEATHER)
    result = dm.catalogue_lifetimes(element_sets, atmosphere=atmosphere, horizon_years=1, workers=1, **options)
    return [row.lifetime_days for row in result.rows]


def run_samples(orbit, body, model, **options):
    atmosphere = dm.atmosphere_named(model, WEATHER)
    result = dm.lifetime(orbit, body, atmosphere=atmosphere, samples=1, workers=1, **options)
    return result.ensemble.lifetime_days.tolist()


RUNS = {
    "history_catalogue": lambda model, **options: run_catalogue(HISTORY, model, **options),
    "auto_samples": lambda model, calibrate_days="auto", **options: run_samples(
        HISTORY, None, model, calibrate_days=calibrate_days, **options
    ),
    "thermo26_catalogue": lambda model, **options: run_catalogue(LOW_AND_HIGH, model, **options),
    "thermo26_bstar_samples": lambda model, **options: run_samples(HISTORY[0], None, model, **options),
    "thermo26_body_samples": lambda model, cd=None, **options: run_samples(
        HISTORY[0], dm.Cannonball(100, 1.0, *([] if cd is None else [cd])), model, **options
    ),
}
STORED_MODELS = {name: "thermo26" if name.startswith("thermo26") else "nrlmsise00" for name in RUNS}
