"""Integrate an orbit and its variational equations with SciPy, and compare with the built-in propagator."""

import numpy as np
from scipy.integrate import solve_ivp

import dragmodel as dm

state = dm.State.from_elements("2024-03-01", 6778e3, 0.001, inclination_deg=51.6)
forces = [dm.Gravity(8), dm.Drag(dm.Thermo26(), dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.4))]

rhs = dm.scipy_rhs(forces, state.time, stm=True)
y = solve_ivp(rhs, (0, 21600), rhs.initial(state), method="DOP853", rtol=1e-12, atol=1e-9).y[:, -1]
arc = dm.propagate(state, 21600, forces, stm=True)

print(f"The positions differ by {np.linalg.norm(y[:3] - arc.final.r):.3f} m")
print("d(position)/d(Cd), m:", rhs.partials(y)[:3, 6].round(2), arc.d_cd[:3].round(2))
