"""Element sets as the catalogs publish them, and an orbit that passes from one set to the next."""

import json
from pathlib import Path

import numpy as np
import pytest

from single_dir_estimator import InputError, Parameters, load_parameters
from single_dir_estimator.cli import main
from single_dir_estimator.environment.orbit import Fault, orbit_of
from single_dir_estimator.parameters import element_files
from single_dir_estimator.parameters.element_sets import checksum

DAY = 86400.0
EPOCH = 1_773_489_600  # 2026-03-14T12:00:00Z
BODY = {
    "body.inertia": [1, 1, 1],
    "sensors": ["mag"],
    "sensor.mag": {"bound": 0.1, "reference_model": "igrf"},
}
OMM = {
    "OBJECT_NAME": "DEMO, SAT",
    "OBJECT_ID": "2026-001A",
    "EPOCH": "2026-03-14T12:00:00.000000",
    "MEAN_MOTION": 15.26230072,
    "ECCENTRICITY": 0.0024455,
    "INCLINATION": 97.5,
    "RA_OF_ASC_NODE": 24.3388,
    "ARG_OF_PERICENTER": 256.629,
    "MEAN_ANOMALY": 292.7215,
    "EPHEMERIS_TYPE": 0,
    "NORAD_CAT_ID": 400123,
    "BSTAR": 0.0002,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tle(number="99999", day=73.5, anomaly=292.7215, motion=15.26230072, kind=0):
    lines = (
        f"1 {number}U 26001A   26{day:012.8f}  .00000000  00000-0  20000-3 {kind}    0",
        f"2 {number}  97.5000  24.3388 0024455 256.6290 {anomaly:8.4f} {motion:11.8f}    0",
    )
    return "".join(f"{line}{checksum(line)}\n" for line in lines)


def kvn(fields):
    return "CCSDS_OMM_VERS = 2.0\nCOMMENT a = b\n" + "".join(
        f"{key} = {value}\n" for key, value in fields.items()
    )


def xml(fields):
    elements = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    return f"<omm><body><segment><data>{elements}</data></segment></body></omm>"


def table(*records, delimiter=","):
    rows = [records[0], *([f'"{value}"' for value in each.values()] for each in records)]
    return "\n".join(delimiter.join(row) for row in rows)


def orbit(content=None, lines=None, **settings):
    if content is not None:
        Path("sets").write_bytes(content if isinstance(content, bytes) else content.encode())
    given = {"tle": lines} if lines else {"elements_file": "sets"}
    return orbit_of(Parameters(BODY | {"orbit": {"max_age": DAY} | given | settings}), EPOCH)


def lengths(vectors):
    return np.linalg.norm(vectors, axis=-1)


OTHER = OMM | {"NORAD_CAT_ID": 5, "MEAN_ANOMALY": 1.0}
FORMS = {
    "named, from Windows": (f"0 DEMO SAT\n{tle()}".replace("\n", "\r\n").encode("utf-16"), None),
    "from a web page": (tle().replace(" ", "\u00a0").replace("-", "\u2212"), None),
    "no checksums": ("\n".join(line[:-1] for line in tle().splitlines()), None),
    "a group": (f"A\n{tle('00005', anomaly=1.0, kind=4)}B\n{tle('J0123')}", 180123),
    "reissued": (tle(anomaly=1.0, day=73.5001) + tle(), None),
    "ending in decay": (tle() + tle(day=80.0, motion=17.0), None),
    "kvn": (kvn(OTHER) + kvn(OMM | {"INCLINATION": "97.5 [deg]", "EPOCH": "2026-073T12:00:00Z"}), 400123),
    "xml": (f'<?xml version="1.0"?><ndm xmlns="urn:ccsds">{xml(OMM)}{xml(OTHER)}</ndm>', 400123),
    "json": (json.dumps([OTHER, OMM | {"DECAY_DATE": None}]), 400123),
    "one json object of texts": (json.dumps({key: str(value) for key, value in OMM.items()}), None),
    "csv": (table(OTHER, OMM), 400123),
    "csv with decimal commas": (table(OMM, delimiter=";").replace(".", ","), None),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_orbit_of_the_plain_tle(form):
    content, number = FORMS[form]
    read = orbit(content, catalog_number=number)
    assert read.epoch == pytest.approx(0.0, abs=1e-4)
    assert lengths(read.position(600.0) - orbit(lines=tle()).position(600.0)) < 0.01


FAULTS = [
    ("time,x\n1,2", "holds no TLE and no OMM"),
    (tle("00005") + "B\n" + tle(), r"2 satellites \(5, 99999 B\); set orbit.catalog_number"),
    (tle(kind=4), "the TLE at line 1: .* SGP4-XP"),
    (kvn(OMM | {"EPHEMERIS_TYPE": 4}), "set 1: .* SGP4-XP"),
    (kvn(OMM | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}), "MEAN_ELEMENT_THEORY is 'SGP4-XP'"),
    (kvn(OMM | {"REF_FRAME": "EME2000"}), "REF_FRAME is 'EME2000'"),
    (kvn(OMM | {"BSTAR": ""}), "BSTAR is missing"),
    (table(OMM | {"EPOCH": "3/14/2026 12:00"}), "EPOCH is '3/14/2026 12:00'"),
    (table(OMM)[:-20], "has 10 cells under 12"),
    (json.dumps([OMM])[:-9], "damaged or cut short"),
    (tle() + tle(day=74.0)[:70] + tle(day=75.0), "line 3: is no part of a TLE"),
    (tle() + tle(day=74.0).replace("97.5", "97.6"), "the TLE at line 3: line 2 ends in the checksum"),
    (tle().replace("15.26", "15.6"), "line 2 has 68 characters"),
    (tle(motion=17.0), "has decayed"),
    (tle() * 4, "the limit of 3 sets"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_bad_file_is_refused_with_the_place_and_the_cause(monkeypatch, content, message):
    monkeypatch.setattr(element_files, "MAX_SETS", 3)
    with pytest.raises(InputError, match=f"orbit.elements_file: sets: .*{message}"):
        orbit(content)


def test_the_parameters_must_agree():
    with pytest.raises(InputError, match=r"no set of orbit\.catalog_number 7, only of 99999"):
        orbit(tle(), catalog_number=7)
    with pytest.raises(InputError, match=r"is 7, but orbit\.tle is of 99999"):
        orbit(lines=tle(), catalog_number=7)
    with pytest.raises(InputError, match="both given"):
        orbit(lines=tle(), elements_file="sets")


def test_a_relative_path_counts_from_the_parameter_file_and_replaces_an_earlier_orbit():
    Path("pass").mkdir()
    Path("pass/sets").write_text(tle(day=74.5))
    Path("pass/orbit.yaml").write_text("/**: {ros__parameters: {orbit: {elements_file: sets}}}")
    Path("first.yaml").write_text(json.dumps(BODY | {"orbit.tle": tle()}))
    assert orbit_of(load_parameters("first.yaml", "pass/orbit.yaml"), EPOCH).epoch == pytest.approx(DAY)


# One turn apart, the second set is some 30 km from the first.
PAIR = tle(), tle(day=73.5 + 1.0 / 15.2523, anomaly=292.92)
SEAM = 0.5 * DAY / 15.2523


def test_the_nearest_set_serves_and_the_bounds_hold_across_the_seam():
    """The satellite may be anywhere within the bound of the nearest set, so also right on it."""
    joined = orbit(PAIR[1] + PAIR[0], position_bound=2e4)
    first, second = (orbit(lines=lines, position_bound=2e4) for lines in PAIR)
    assert np.array_equal(joined.field([0.0, SEAM - 5.0]), first.field([0.0, SEAM - 5.0]))
    assert np.array_equal(joined.field([SEAM + 5.0, 3000.0]), second.field([SEAM + 5.0, 3000.0]))
    times = SEAM + np.arange(-9.0, 9.0, 0.05)
    for own, part in ((first, times[times <= SEAM]), (second, times[times > SEAM])):
        offsets = lengths(joined.position(part) - own.position(part))
        assert offsets.max() > 1e3
        assert (offsets + own.position_error <= joined.position_error).all()
        changes = lengths(joined.field(part) - own.field(part))
        assert (changes + 0.999 * own.field_error(part) <= joined.field_error(part)).all()
    assert joined.field_error(SEAM + 9.0) < 1.02 * second.field_error(SEAM + 9.0)
    _, spacing, rows = joined.table(SEAM - 9.0, SEAM + 9.0)
    slopes, turns = (
        np.diff(rows, axis=0) / spacing,
        np.diff(rows[:, :3] / lengths(rows[:, :3])[:, None], axis=0),
    )
    assert first.greatest_speed < lengths(slopes[:, :3]).max() < joined.greatest_speed
    assert first.greatest_angular_rate < lengths(turns).max() / spacing < joined.greatest_angular_rate
    assert lengths(slopes[:, 3:]).max() < joined.greatest_field_rate


def test_sets_that_disagree_are_told_to_the_runs_that_they_concern():
    far = [SEAM - 6000.0, SEAM + 6000.0]
    assert orbit("".join(PAIR), position_bound=4e4).warnings(SEAM, SEAM) == []
    (warning,) = orbit(position_bound=2e4).warnings(SEAM, SEAM)
    gap = lengths(orbit(lines=PAIR[0]).position(SEAM) - orbit(lines=PAIR[1]).position(SEAM))
    assert float(warning.split(" are ")[1].split()[0]) == pytest.approx(gap, abs=2.0)
    assert orbit(position_bound=5e3).seam_warnings(far) == []
    assert orbit(position_bound=2e4).seam_warnings(far, bridged=DAY) == []
    assert "m apart" in orbit(position_bound=5e3).seam_warnings(far, bridged=DAY)[0]
    assert orbit(position_bound=2e4).seam_warnings([far[0], SEAM + 5000.0, 1e6]) == [warning]


def test_a_wrong_set_elsewhere_costs_nothing_and_a_stamp_far_from_every_set_is_stale():
    joined = orbit(tle() + tle(day=83.5), position_bound=5e3)
    assert joined.position_error < 5020.0
    assert joined.faults(DAY * np.array([-1.1, 0.9, 5.0, 9.1, 11.1])).tolist() == [1, 0, Fault.STALE, 0, 1]
    assert (
        "orbit.elements_file is stale at 2026-03-22 12:00 UTC, 2.0 days from its nearest"
        in joined.explain(8 * DAY)
    )


@pytest.mark.parametrize(("content", "key"), [("".join(PAIR), "elements_file"), (PAIR[0], "tle")])
def test_init_takes_such_a_file_and_writes_parameters_that_find_it(content, key):
    Path("sets").write_text(content + tle("00005"))
    rows = (f"{EPOCH + time},{np.cos(time / 9)},{np.sin(time / 9)},0" for time in range(30))
    Path("log.csv").write_text("\n".join(["time,sun_x,sun_y,sun_z", *rows]))
    settings = ("--set", "orbit.catalog_number=99999", "--set", "body.inertia=[1, 1, 1]")
    assert main(["init", "log.csv", "--tle", "sets", *settings, "--out", "pass/params.yaml"]) == 0
    parameters = load_parameters("pass/params.yaml")
    assert f"orbit.{key}" in parameters.given
    assert orbit_of(parameters, EPOCH).nearest_epoch(0.0) == pytest.approx(0.0, abs=1e-4)
    assert str(Path.cwd()) not in Path("pass/params.yaml").read_text()
