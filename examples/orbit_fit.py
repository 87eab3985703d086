"""Fit a day of positions, predict the next day, and write a report.

With real data, the fit is one line: dm.fit(["day1.sp3", "day2.sp3"], dm.Cannonball(600, 1.0), hours=24).
"""

import numpy as np

import dragmodel as dm

# Two days of positions with 2 cm of noise, from a satellite whose Cd is 3.1.
satellite = dm.Cannonball(mass_kg=600, area_m2=1.0, cd=3.1)
start = dm.State.from_elements("2024-02-19", 6_870e3, 0.001, inclination_deg=89)
truth = dm.propagate(start, 2 * 86400, [*dm.precise_forces(satellite), dm.Drag(dm.Thermo26(), satellite)], step=60)
positions = dm.Ephemeris(truth.epoch, np.random.default_rng(0).normal(truth.r, 0.02))

fit = dm.fit(positions, dm.Cannonball(mass_kg=600, area_m2=1.0), hours=24)
prediction = fit.predict(hours=24)
print(fit, prediction, sep="\n")

dm.write_oem("prediction.oem", prediction.ephemeris)
dm.write_fit_report("fit.html", fit, prediction)
