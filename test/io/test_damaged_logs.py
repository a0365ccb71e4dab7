"""Logs that were joined, cut or sent twice, or whose cells hold more than a number."""

import numpy as np
import pytest
from test_wide_logs import SUN, Read, folder  # noqa: F401

from single_dir_estimator import InputError

MAG = SUN.updated({"sensors": ["sun", "mag"], "sensor.mag": {"bound": 0.1, "reference": [1, 0, 0]}})
HEADER = "time,sun_x,sun_y,sun_z,mag_x (uT),mag_y (uT),mag_z (uT)\n"
FIRST = HEADER + "1,1,0,0,10,20,30\n"
NAMED = {"sensor.mag.columns": ["mag_x (uT)", "mag_y (uT)", "mag_z (uT)"]}


def assert_two_instants(read):
    assert read.samples("sun").tolist() == [[1, 0, 0], [0, 1, 0]]
    np.testing.assert_allclose(read.samples("mag"), [[1e-5, 2e-5, 3e-5], [4e-5, 5e-5, 6e-5]])
    assert read.stamps("mag") == [10**9, 2 * 10**9]


SECOND_PARTS = {
    "the same header under a title": "\nPass 2\n" + HEADER + "2,0,1,0,40,50,60",
    "another order": "mag_z (uT),mag_y (uT),mag_x (uT),sun_z,sun_y,sun_x,time\n60,50,40,0,1,0,2",
    "other units": HEADER.replace("uT", "nT").replace("time", "time_ms") + "2000,0,1,0,4e4,5e4,6e4",
    "a header in a comment": "# " + HEADER.replace("uT", "mG") + "2,0,1,0,400,500,600",
    "a file for each sensor": "t,sun_x,sun_y,sun_z\n2,0,1,0\nt,mag_x,mag_y,mag_z\ns,G,G,G\n2,.4,.5,.6",
    "the other form": "time,sensor,z,x,y\n2,sun,0,0,1\n2,mag,60 uT,40 uT,5e-5",
    "units in the cells": "2 s,0,1,0,40 µT,50000nT,0.06 mT",
    "a header and no rows": "2,0,1,0,40,50,60\ntime,volts,amps",
}


@pytest.mark.parametrize("settings", [{}, NAMED])
@pytest.mark.parametrize("name", SECOND_PARTS)
def test_each_part_is_read_by_its_own_header(name, settings):
    read = Read(f"{FIRST}{SECOND_PARTS[name]}\n", MAG, settings)
    assert_two_instants(read)
    assert read.warnings == []


@pytest.mark.parametrize("row", ["----,---,---,---,---,---,---", "=" * 30, "uint32" + ",float64" * 6])
def test_a_row_of_dashes_or_types_is_skipped(row):
    assert_two_instants(Read(f"{HEADER}{row}\n1,1,0,0,10,20,30\n{row}\n2,0,1,0,40,50,60\n", MAG))


def test_cells_state_the_unit_that_the_header_does_not():
    log = HEADER.replace(" (uT)", "") + "1,1,0,0,10 µT,20 µT,30 µT\n2,0,1,0,40000 nT,50 µT,60\n"
    assert_two_instants(Read(log, MAG))


@pytest.mark.parametrize(
    ("rest", "settings", "message"),
    [
        (SECOND_PARTS["another order"], {"sensor.sun.columns": [2, 3, 4]}, "line 3: .*has numbers"),
        ("2,0,1,0,40 deg/s,50,60", {}, "line 3: .*the column is in uT"),
        ("2,0,1,0,40 apples,50,60", {}, "line 3: .*is not a number"),
        ('2,0,1,0,"40,000 nT",50,60', {}, "may be a decimal mark"),
    ],
)
def test_what_cannot_be_read_in_one_way_is_refused(rest, settings, message):
    with pytest.raises(InputError, match=message):
        Read(FIRST + rest, MAG, settings)


@pytest.mark.parametrize(
    ("form", "last", "is_cut"),
    [
        ("{:.3f}", "12.34", True),
        ("{:.3f}", "12.345", False),
        ("{:.4e}", "1.2345", True),
        ("{:.4e}", "1.2345e+0", True),
        ("{:.4e}", "1.2345e", True),
        ("{:.6g}", "12.3", True),
        ("{:.6g}", "12.345", False),
    ],
)
@pytest.mark.parametrize("start", ["time,sun_x,sun_y,sun_z\n{},", "time,sensor,x,y,z\n{},sun,"])
def test_a_last_number_that_was_cut_is_left_out(start, form, last, is_cut):
    header, row = start.split("\n")
    cells = [form.format(10 + number / 7 + 0.0123) for number in range(9)]
    lines = [row.format(time) + ",".join([cell] * 3) for time, cell in enumerate(cells)]
    read = Read("\n".join([header, *lines, row.format(9) + f"{cells[1]},{cells[1]},{last}"]), SUN)
    assert len(read.records) == 10 - is_cut
    assert read.warnings == ["log.csv: rows that break off are left out: 1, from line 11"] * is_cut


def test_a_long_log_may_end_before_its_last_cells():
    assert len(Read("time,sensor,x,y,z\n1,sun,1,0,0\n2,su", SUN).records) == 1


def test_a_chunk_that_was_sent_twice_gives_no_more_samples():
    rows = [f"{time},{time},1,0\n" for time in range(30)]
    read = Read("".join(["time,sun_x,sun_y,sun_z\n", *rows[:20], *rows[12:], "29,7,7,7\n"]), SUN)
    assert read.samples("sun")[:, 0].tolist() == [*range(30), 7]
    assert "exact copies of samples are left out: 8" in read.warnings[-1]


@pytest.mark.parametrize("start", ["time,sun_x,sun_y,sun_z\n{},", "time,sensor,x,y,z\n{},sun,"])
def test_fill_values_are_no_samples(start):
    header, row = start.split("\n")
    samples = ["1,2,3", "-7,-7,-7.0", ",".join([str(float(np.float32(-1e31)))] * 3), "4,-7,6"]
    log = "".join([f"{header}\n", *(f"{row.format(time)}{cells}\n" for time, cells in enumerate(samples))])
    read = Read(log, SUN, {"log.fill_values": [-7, -1e31]})
    np.testing.assert_array_equal(read.samples("sun"), [[1, 2, 3], [4, np.nan, 6]])
    assert "3 in " in read.warnings[0]
