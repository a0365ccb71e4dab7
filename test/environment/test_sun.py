import erfa
import numpy as np

from single_dir_estimator.environment import sun

STAMPS = np.linspace(sun.FIRST_STAMP, sun.LAST_STAMP, 12_001)[:-1]


def apparent(stamps, position=0.0, velocity=0.0):
    """ERFA's sun in the GCRS, from a position (m) and at a velocity (m/s) relative to the Earth's center."""
    days = stamps / 86400.0
    year, month, day, fraction = erfa.jd2cal(2440587.5, days)
    leap_seconds, _ = erfa.ufunc.dat(year, month, day, fraction)  # The ufuncs do not warn of future years.
    heliocentric, barycentric, _ = erfa.ufunc.epv00(2440587.5, days + (32.184 + leap_seconds) / 86400.0)
    distance, direction = erfa.pn(-heliocentric["p"] - position / erfa.DAU)
    speed = barycentric["v"] / erfa.DC + velocity / erfa.CMPS
    return erfa.ab(direction, speed, distance, np.sqrt(1.0 - np.sum(speed**2, axis=1)))


def test_the_formula_is_within_its_stated_error():
    found = np.transpose(sun.direction(STAMPS))
    np.testing.assert_allclose(np.linalg.norm(found, axis=1), 1.0, rtol=1e-14)
    assert 0.5 * sun.FORMULA_ERROR < erfa.sepp(found, apparent(STAMPS)).max() < sun.FORMULA_ERROR


def test_the_allowance_for_a_low_orbit_covers_parallax_and_aberration():
    stamps = STAMPS[::20]
    central = apparent(stamps)
    across = erfa.pn(np.cross(central, [0.0, 0.0, 1.0]))[1]
    shift = erfa.sepp(central, apparent(stamps, 8.4e6 * across, -8e3 * across))
    assert 0.9 * sun.ORBIT_ERROR < shift.max() < sun.ORBIT_ERROR


def test_the_shadow_is_a_cylinder_behind_the_earth():
    positions = np.array([[7e6, 0, 0], [-7e6, 0, 0], [-7e6, 0, 6e6], [-1e6, 7e6, 0]])
    found = sun.clearance(positions.T, (1.0, 0.0, 0.0))
    np.testing.assert_allclose(found + 6_378_137.0, [7e6, 0.0, 6e6, 7e6])
    assert sun.clearance(positions[2].tolist(), (1.0, 0.0, 0.0)) == found[2]
