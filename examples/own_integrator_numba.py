"""Call the forces from your own compiled integrator: here, the classical Runge-Kutta method."""

import numba
import numpy as np

import dragmodel as dm

state = dm.State.from_elements("2024-03-01", 6778e3, 0.001, inclination_deg=51.6)
forces = [dm.Gravity(8), dm.Drag(dm.Thermo26(), dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.4))]
acceleration = dm.NativeForce(forces, state.time, days=1).acceleration


@numba.njit
def rate(t, y):
    return np.concatenate((y[3:], acceleration(t, y[:3], y[3:])))


@numba.njit
def runge_kutta(y, step, count):
    for t in np.arange(count) * step:
        k1 = rate(t, y)
        k2 = rate(t + step / 2, y + step / 2 * k1)
        k3 = rate(t + step / 2, y + step / 2 * k2)
        k4 = rate(t + step, y + step * k3)
        y = y + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return y


final = runge_kutta(np.append(state.r, state.v), 2.0, 43200)
print(f"After a day it is {np.linalg.norm(final[:3] - dm.propagate(state, 86400, forces).final.r):.2f} m from ours")
