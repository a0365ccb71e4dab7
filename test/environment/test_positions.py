"""An orbit from logged positions, against the element set that they were taken from."""

import copy
import functools

import io_samples
import numpy as np
import pytest
from test_orbit import BODY, EPOCH, lengths, parameters, tle

from single_dir_estimator import InputError, Parameters
from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.io.recording import Recording
from single_dir_estimator.io.tables.logs import read_logs

VALUES = BODY | {"sensor.mag.reference_model": "igrf", "orbit.position_bound": 100.0}
EVERY_TEN = np.arange(0.0, 1801.0, 10.0)


@functools.cache
def truth(shape="0024455", motion="15.26230072"):
    changes = {"orbit.position_bound": 0.0, "orbit.max_age": 86400.0}
    return orbit_of(parameters(tle(shape=shape, motion=motion), **changes), EPOCH)


def coordinates(times, frame, positions=None):
    return io_samples.coordinates(
        EPOCH + times, truth().position(times) if positions is None else positions, frame
    )


def logged(times, rows, frame, **changes):
    text = "\n".join(",".join(map(repr, row)) for row in np.column_stack([EPOCH + times, rows]).tolist())
    return orbit_of(Parameters(VALUES | {"orbit.positions": text, "orbit.frame": frame} | changes), EPOCH)


@pytest.mark.parametrize(
    ("frame", "step", "bound", "elements"),
    [
        ("geodetic", 4.0, 100.0, ()),
        ("itrs", 60.0, 3e4, ()),
        ("gcrs", 896.0, 100.0, ()),
        ("itrs", 300.0, 100.0, ("2000000", "11.00000000")),
    ],
)
def test_the_errors_hold_between_the_fixes_and_beyond_them(frame, step, bound, elements):
    true, stamps = truth(*elements), np.arange(0.0, 1801.0, step)
    offsets = np.random.default_rng(0).normal(size=(len(stamps), 3))
    fixes = true.position(stamps) + 0.99 * bound * offsets / lengths(offsets)[:, None]
    orbit = logged(stamps, coordinates(stamps, frame, fixes), frame, **{"orbit.position_bound": bound})
    times = np.arange(-1000.0, 2800.0, 4.0)
    times = times[orbit.faults(times) == 0]
    assert times[0] < -500.0 and times[-1] > 2300.0 and len(times) == (times[-1] - times[0]) / 4.0 + 1
    apart, inside = (
        lengths(orbit.position(times) - true.position(times)),
        (times >= 0) & (times <= stamps[-1]),
    )
    assert apart[inside].max() < 1.3 * bound + 0.003 * step**2 + 50.0
    stray = orbit._ephemeris.trajectory.strays(EPOCH + times)
    assert (apart < bound + stray + 2.0).all() and apart.max() < orbit.position_error
    errors = orbit.field_error(times)
    assert (lengths(orbit.field(times) - true.field(times)) < errors).all()
    assert np.median(errors[inside]) < 2e-8 + 3e-11 * (bound + 0.012 * step**2)
    assert orbit.least_radius < lengths(true.position(times)).min()
    assert (lengths(np.diff(orbit.position(times), axis=0)) < 4.0 * orbit.greatest_speed).all()
    assert orbit.warnings(0.0, 1800.0) == [] and copy.deepcopy(orbit) is orbit


def test_a_long_gap_is_a_fault_and_is_told_where_the_dynamics_bridge_it():
    stamps = np.concatenate([EVERY_TEN[:40], 4000.0 + EVERY_TEN[:40]])
    orbit = logged(stamps, coordinates(stamps, "gcrs"), "gcrs")
    assert (orbit.faults([200.0, 2200.0, 4200.0]) != 0).tolist() == [False, True, False]
    assert lengths(orbit.position(4200.0) - truth().position(4200.0)) < 50.0
    assert orbit.explain(2200.0).startswith("no position is near 2026-03-14 12:36")
    assert [len(orbit.seam_warnings(stamps, bridged)) for bridged in (3000.0, 4000.0)] == [0, 1]


def test_empty_old_and_wild_fixes_are_left_out():
    rows = coordinates(EVERY_TEN, "itrs")
    rows[20:30], rows[60:90] = 0.0, rows[59]
    rows[[0, 120, 121, 122], 0] += 2e5
    orbit = logged(EVERY_TEN, rows, "itrs")
    assert lengths(orbit.position(EVERY_TEN) - truth().position(EVERY_TEN)).max() < 500.0
    assert orbit.warnings(0.0, 0.0) == ["positions that do not fit the orbit of the others are left out: 3"]


def test_scatter_beyond_the_bound_is_told():
    rows = coordinates(EVERY_TEN, "gcrs") + np.random.default_rng(0).uniform(-500, 500, (len(EVERY_TEN), 3))
    assert "positions scatter by" in logged(EVERY_TEN, rows, "gcrs").warnings(0.0, 0.0)[0]


@pytest.mark.parametrize(
    ("true_frame", "change", "frame", "message"),
    [
        ("itrs", 1.0, "gcrs", "fit an orbit in itrs"),
        ("gcrs", 1.0, "itrs", "fit an orbit in gcrs"),
        ("itrs", 1.0, "geodetic", "the latitude reaches"),
        ("geodetic", 1.0, "itrs", "no orbit: check orbit.unit and orbit.frame"),
        ("itrs", 1e-3, "itrs", "with lengths in m.*check orbit.unit"),
        ("geodetic", [1, 1, 1e-3], "geodetic", "with lengths in m.*check orbit.unit"),
        ("geodetic", [1, 1, 1e2], "geodetic", "follow no orbit"),
        ("geodetic", [0.01745, 0.01745, 1], "geodetic", "follow no orbit"),
        ("gcrs", 0.0, "gcrs", "fewer than two positions"),
    ],
)
def test_a_wrong_unit_or_frame_is_refused(true_frame, change, frame, message):
    with pytest.raises(InputError, match=message):
        logged(EVERY_TEN, coordinates(EVERY_TEN, true_frame) * change, frame)


@pytest.mark.parametrize(
    ("names", "sizes", "settings", "message"),
    [
        ("lat (deg),lon (deg),alt (km)", [1, 1, 1e-3], {}, ""),
        ("lat_rad,lon_rad,alt_m", [np.pi / 180, np.pi / 180, 1], {}, ""),
        ("lat,lon,alt", [1, 1, 1e-3], {"orbit.unit": "km"}, ""),
        ("lat,lon,alt (km)", [1, 1, 1e-3], {"orbit.unit": "m"}, "is in km, but orbit.unit is m"),
        ("x (km),y (km),z (km)", 1, {}, "is in km, where orbit.frame geodetic has deg"),
        ("lat,lon,alt", 1, {"orbit.tle": tle()}, "orbit.tle and orbit.columns are both given"),
        ("lat,lon,alt", 1, {"orbit.frame": None}, "orbit.frame is missing"),
        ("lat,lon,alt", 1, {"orbit.columns": ["a", "b", "c"]}, "None is known to hold the position"),
    ],
)
def test_a_log_brings_its_positions(tmp_path, names, sizes, settings, message):
    rows = np.column_stack([EPOCH + EVERY_TEN, coordinates(EVERY_TEN, "geodetic") * sizes, np.ones((181, 3))])
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header=f"time,{names},mag_x_uT,mag_y_uT,mag_z_uT")

    def read():
        given = Parameters(VALUES | {"orbit.columns": [2, 3, 4], "orbit.frame": "geodetic"} | settings)
        with Recording(given) as recording:
            assert read_logs([tmp_path / "log.csv"], given, recording) == [] and len(recording) == len(rows)
            return orbit_of(recording.completed(given), EPOCH)

    if message:
        with pytest.raises(InputError, match=message):
            read()
    else:
        assert lengths(read().position(EVERY_TEN) - truth().position(EVERY_TEN)).max() < 50.0
