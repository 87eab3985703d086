"""The drag of one revolution of a mean orbit, and where in the thermosphere it is felt.

The radius has the terms that SGP4 adds for J2 (Hoots and Roehrich 1980), so that the heights are those that an element
set stands for.
"""

import math

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.correction_kernel import TERM_COUNT, terms_at
from dragmodel.atmosphere.rows import AIR_ROWS, POINT_ROWS
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS, NOMINAL_SPIN, geodetic
from dragmodel.earth.state import GM
from dragmodel.numerics.blocks import Block, scratch
from dragmodel.numerics.lanes import atan2, cos, sin, sqrt
from dragmodel.numerics.routine import Settings, call, clear, routine

J2 = 1.082616e-3
"""Of WGS 72, which element sets assume."""

UTC, SIZE, E_COS, E_SIN, INCLINATION, NODE, PHASE = range(7)
"""The rows of a revolution. E_COS and E_SIN are the eccentricity times the cosine and the sine of the argument of
perigee, NODE is the node's east longitude, and PHASE, from 0 to 1, moves the samples along by up to their spacing."""
RATE, HEIGHT, TERMS = range(3)
RESULT_ROWS = TERMS + TERM_COUNT
"""RATE is the fall of the semi-major axis in m/s, for a Cd A / m of 1 m^2/kg. The others are means, weighted by it."""


@routine(sampler="routine", samples="int", super_rotation="float")
def revolution_mean(settings: Settings, orbit: Block, results: Block, detail: int) -> None:
    """da/dt = -(a^2 / GM) (Cd A / m) rho |u| (u . v), for the velocity v and the velocity u through the air."""
    point, air = scratch(POINT_ROWS), scratch(AIR_ROWS)
    clear(results, RESULT_ROWS)
    size, perigee = orbit[SIZE], atan2(orbit[E_SIN], orbit[E_COS] + 1e-30)
    e = sqrt(orbit[E_COS] ** 2 + orbit[E_SIN] ** 2)
    eta, cos_i, sin_i = sqrt(1.0 - e * e), cos(orbit[INCLINATION]), sin(orbit[INCLINATION])
    semi_latus, spin = size * eta * eta, NOMINAL_SPIN * settings.super_rotation
    flattening = J2 * (EQUATORIAL_RADIUS / semi_latus) ** 2
    momentum = sqrt(GM * semi_latus)
    for sample in range(settings.samples):
        anomaly = (orbit[PHASE] + float(sample)) * (2 * math.pi / settings.samples)
        dwell = 1.0 - e * cos(anomaly)  # r / a, which is also the time spent in a step of the eccentric anomaly
        from_node = perigee + atan2(eta * sin(anomaly), cos(anomaly) - e)
        cos_u, sin_u = cos(from_node), sin(from_node)
        radius = size * dwell * (1.0 - 0.75 * flattening * eta * (3.0 * cos_i * cos_i - 1.0))
        radius += 0.25 * flattening * semi_latus * sin_i * sin_i * (cos_u * cos_u - sin_u * sin_u)
        x, y, z = radius * cos_u, radius * sin_u * cos_i, radius * sin_u * sin_i
        cos_node, sin_node = cos(orbit[NODE]), sin(orbit[NODE])
        latitude, longitude, height = geodetic((x * cos_node - y * sin_node, x * sin_node + y * cos_node, z))
        point[rows.UTC], point[rows.HEIGHT] = orbit[UTC], height
        point[rows.LATITUDE], point[rows.LONGITUDE] = latitude, longitude
        call(settings.sampler, point, air, 0)

        speed_squared, with_the_air = GM / size * (2.0 / dwell - 1.0), spin * momentum * cos_i
        airspeed = sqrt(speed_squared - 2.0 * with_the_air + spin * spin * (x * x + y * y))
        rate = size * size / GM * air[rows.DENSITY] * airspeed * (speed_squared - with_the_air)
        rate = rate * dwell / float(settings.samples) + 1e-100
        results[RATE] += rate
        results[HEIGHT] += rate * height
        terms = terms_at(air[rows.DENSITY], latitude, point[rows.SOLAR_TIME])
        for term in range(TERM_COUNT):
            results[TERMS + term] += rate * terms[term]
    for row in range(HEIGHT, RESULT_ROWS):
        results[row] /= results[RATE]
