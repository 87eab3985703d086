"""Simulate a day of range and range rate from three stations, and fit an orbit to it from a poor guess."""

import numpy as np

import dragmodel as dm

satellite = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.6)
others = [dm.Gravity(20), dm.SunMoon()]
start = dm.State.from_elements("2024-02-19", 6_878e3, 0.002, inclination_deg=63)
truth = dm.propagate(start, 86400, [*others, dm.Drag(dm.Thermo26(), satellite)], step=20).ephemeris

stations = [dm.Station("north", 49.1, 12.9, 660), dm.Station("south", -29.0, 115.3), dm.Station("west", 39.0, -76.8)]
tracking = dm.simulate_tracking(truth, stations, range_sigma_m=1.0, range_rate_sigma_m_s=1e-3, seed=0)

guess = dm.State(start.epoch, start.r + 1000.0, start.v + 1.0)
fit = dm.fit(tracking, satellite.replace(cd=2.0), forces=others, initial=guess)
print(fit)
print(f"position error {np.linalg.norm(fit.state.r - truth.at(fit.state.epoch).r):.2f} m")
print(f"position sigma {np.sqrt(np.trace(fit.covariance[:3, :3])):.2f} m")
