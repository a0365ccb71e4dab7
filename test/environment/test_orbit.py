"""The orbit against published figures and the simulator's own route, and its bounds and faults."""

import copy
import subprocess
import sys
from datetime import datetime, timezone

import numpy as np
import pytest

from single_dir_estimator import InputError, Parameters
from single_dir_estimator.environment import geomagnetism
from single_dir_estimator.environment.orbit import MOST_ROWS, Fault, orbit_of
from single_dir_estimator.parameters.element_sets import checksum
from single_dir_estimator.simulation.flight.surroundings import Surroundings

DAY = 86400.0
EPOCH = int(datetime(2026, 3, 14, 12, tzinfo=timezone.utc).timestamp())
BODY = {"body.inertia": [1, 1, 1], "sensors": ["mag"], "sensor.mag.bound": 0.01}


def tle(
    date="26073.50000000", drag=" 20000-3", inclination=" 97.5000", shape="0024455", motion="15.26230072"
):
    lines = (
        f"1 99999U          {date}  .00000000  00000-0 {drag} 0    0",
        f"2 99999 {inclination}  24.3388 {shape} 256.6290 292.7215 {motion}    0",
    )
    return [f"{line}{checksum(line)}" for line in lines]


def parameters(lines=None, **changes):
    values = {"orbit.tle": lines or tle(), "orbit.position_bound": 5e3, "sensor.mag.reference_model": "igrf"}
    return Parameters(BODY | values | changes)


def lengths(vectors):
    return np.linalg.norm(vectors, axis=-1)


def test_vanguard_is_where_vallado_puts_it_in_j2000():
    """Vallado, Crawford, Hujsak and Kelso, Revisiting Spacetrack Report #3: the example of TEME."""
    lines = [
        "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
        "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
    ]
    orbit = orbit_of(parameters(lines, **{"orbit.position_bound": 0.0}), 962_000_000)
    error = orbit.position(orbit.epoch + 3.0 * DAY) - [-9059941.3786, 4659697.2000, 813958.8875]
    assert lengths(error) < orbit.position_error < 20.0


def test_far_away_the_field_is_that_of_the_published_dipole():
    moment, place = 1e-9 * np.array([-1410.3, 4545.5, -29350.0]), np.array([0.48, -0.6, 0.64])  # of 2025
    found = geomagnetism.field(1e4 * 6371.2e3 * place, datetime(2025, 1, 1, tzinfo=timezone.utc).timestamp())
    assert 1e12 * found == pytest.approx(3.0 * (moment @ place) * place - moment, abs=5e-9)
    assert np.isfinite(geomagnetism.field(np.array([[0.0, 0.0, 7e6], [0.0, 0.0, -7e6]]), EPOCH)).all()


@pytest.mark.parametrize(("bound", "least_share"), [(0.0, 0.1), (5e3, 0.7), (3e5, 0.5)])
def test_the_errors_hold_a_satellite_that_is_off_and_are_not_far_wider(bound, least_share):
    given, times = parameters(**{"orbit.position_bound": bound}), np.arange(0.0, 1500.0, 0.7)
    orbit, shares = orbit_of(given, EPOCH + 1), []
    for random in map(np.random.default_rng, range(6)):
        truth = Surroundings(random, given, EPOCH + 1, 1500.0, 1.0, 0.0)
        assert lengths(truth.position(times) - orbit.position(times)).max() <= orbit.position_error
        shares.append(np.max(lengths(truth.field(times) - orbit.field(times)) / orbit.field_error(times)))
    assert least_share < max(shares) <= 1.0


@pytest.mark.parametrize("lines", [tle(), tle(inclination=" 63.4000", shape="7200000", motion=" 2.00600000")])
def test_the_extremes_hold_along_the_orbit(lines):
    orbit = orbit_of(parameters(lines, **{"orbit.max_age": DAY}), EPOCH)
    _, spacing, rows = orbit.table(0.0, 10_000.0)
    radii, changes = lengths(rows[:, :3]), np.diff(rows, axis=0) / spacing
    assert 0.99 * radii.min() < orbit.least_radius < radii.min() <= radii.max() < orbit.greatest_radius
    turning = lengths(np.diff(rows[:, :3] / radii[:, None], axis=0)).max() / spacing
    assert turning < orbit.greatest_angular_rate < 1.05 * turning
    assert lengths(changes[:, :3]).max() < orbit.greatest_speed
    assert lengths(rows[:, 3:]).max() < orbit.greatest_field
    assert lengths(changes[:, 3:]).max() < orbit.greatest_field_rate


def test_rows_and_values_have_the_same_bits_however_they_are_asked_for():
    orbit, times = orbit_of(parameters(), EPOCH), np.array([3000.25, 7.5, 2047.0, 2049.0, -5.0])
    first, spacing, rows = orbit.table(-5.0, 3000.25)
    assert rows.flags.c_contiguous
    assert first <= -5.0 < 3000.25 < first + spacing * (len(rows) - 1)
    assert orbit.table(0.0, 1.0)[2] is rows
    assert np.array_equal(orbit.field(first + spacing * np.arange(len(rows))), rows[:, 3:])
    assert np.array_equal(orbit.field(times), [orbit.field(time) for time in times])
    # Another age gives an ephemeris of its own, and another origin has the same rows at other times.
    other = orbit_of(parameters(**{"orbit.max_age": DAY}), EPOCH - 7)
    assert np.array_equal(other.position(times + 7.0), orbit.position(times))
    assert np.array_equal(other.field(times + 7.0), orbit.field(times))


def test_filters_and_their_copies_share_one_orbit():
    orbit = orbit_of(parameters(), EPOCH)
    assert orbit is orbit_of(parameters(), EPOCH) is copy.deepcopy(orbit)
    assert orbit_of(Parameters(BODY), EPOCH) is None


def test_a_stale_tle_holds_its_last_row_and_says_so():
    orbit = orbit_of(parameters(**{"orbit.max_age": 1000.0}), EPOCH)
    assert orbit.faults([-1001.0, 999.0, 1001.0, np.nan]).tolist() == [
        Fault.STALE,
        0,
        Fault.STALE,
        Fault.STALE,
    ]
    assert orbit.explain(0.0) == ""
    assert "stale at 1970-01-01 00:00 UTC" in orbit.explain(-EPOCH)
    assert "stale at the stamp 1e+18" in orbit.explain(1e18)
    assert np.array_equal(orbit.position(1e300), orbit.position(1004.0))
    assert np.array_equal(orbit.table(1e9, 1e9)[2][-1, :3], orbit.position(1004.0))
    assert len(orbit.table(-np.inf, np.inf)[2]) == MOST_ROWS


def test_a_decayed_orbit_says_so():
    orbit = orbit_of(parameters(tle(drag=" 50000-2", motion="16.10000000", shape="0005000")), EPOCH)
    faults = orbit.faults(np.arange(0.0, 30.0 * DAY, 600.0))
    assert (faults[0], faults[-1], np.count_nonzero(np.diff(faults))) == (0, Fault.DECAYED, 1)
    assert "has decayed" in orbit.explain(29.0 * DAY)
    assert orbit.least_radius < lengths(orbit.position(29.0 * DAY)) < 6_378e3 + 200e3


def test_a_date_outside_igrf_is_a_fault_only_where_the_field_is_used(capsys):
    late = tle(date="29365.00000000")
    orbit = orbit_of(parameters(late), 0)
    assert orbit.faults(orbit.epoch + np.array([0.5, 1.5]) * DAY).tolist() == [0, Fault.OUTSIDE_IGRF]
    assert "outside IGRF-14" in orbit.explain(orbit.epoch + 1.5 * DAY)
    unmagnetic = orbit_of(parameters(late, **{"sensor.mag.reference_model": "none"}), 0)
    assert not unmagnetic.faults(orbit.epoch + 1.5 * DAY)
    assert np.isfinite(unmagnetic.position(orbit.epoch + 1.5 * DAY)).all()
    assert capsys.readouterr().out == ""


def test_an_old_tle_puts_its_bound_in_doubt():
    orbit = orbit_of(parameters(), EPOCH)
    assert orbit.warnings(0.0, DAY) == []
    assert "10.0 days from its epoch" in orbit.warnings(0.0, 10.0 * DAY)[0]


@pytest.mark.parametrize("given", [["SAT 1", *tle()], "\r\n".join(["0 SAT", *tle(), ""]), "\n".join(tle())])
def test_a_name_line_and_one_string_are_fine(given):
    assert parameters(given)["orbit.tle"] == tuple(tle())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (tle()[:1], "two lines of one TLE"),
        (tle()[::-1], "swapped"),
        ([" ".join(line.split()) for line in tle()], "characters, not 69"),
        ([tle()[0], tle()[1].replace("97.5", "97.6")], "line 2 ends in the checksum"),
        ([tle()[0], tle()[1].replace("99999", "99989").replace("97.5", "97.6")], "two satellites"),
        ([tle()[0].replace("U ", "U\N{MIDDLE DOT}"), tle()[1]], "not ASCII"),
        (tle(inclination="197.5000"), "inclination is 197.5"),
        (tle(inclination=" 97,5000"), "inclination, in columns 9 to 16"),
        (tle(date="26400.00000000"), "epoch's day is 400"),
        (tle(motion=" 0.00000000"), "mean motion is 0"),
        (tle(shape="5000000"), "has decayed"),
    ],
)
def test_a_bad_tle_is_refused_with_the_cause(given, message):
    with pytest.raises(InputError, match=f"orbit.tle is .*{message}"):
        parameters(given)


def test_the_libraries_wait_for_a_tle():
    program = (
        "import sys, single_dir_estimator.environment.orbit, single_dir_estimator.simulation.run;"
        "sys.exit(' '.join({'sgp4', 'erfa', 'ppigrf', 'pandas'} & set(sys.modules)) or None)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
