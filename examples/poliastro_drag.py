"""Add drag to a propagation in boinor, which continues poliastro, and stop at re-entry."""

from astropy import units as u
from astropy.time import Time
from boinor.bodies import Earth
from boinor.twobody import Orbit
from boinor.twobody.propagation import CowellPropagator

import dragmodel as dm

orbit = Orbit.circular(Earth, 200 * u.km, inc=51.6 * u.deg, epoch=Time("2024-05-10", scale="tdb"))
drag = dm.Drag(dm.Thermo26(), dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.4))

f = dm.cowell([dm.Gravity(2, order=0), drag], orbit.epoch)
reentry = f.reentry_event(alt_km=100)
orbit.propagate(5 * u.day, method=CowellPropagator(f=f, events=[reentry]))
print(f"Re-entry after {reentry.last_t.to(u.h):.2f}")
