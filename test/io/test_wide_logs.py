"""Logs with one row for each instant, as loggers, phones, autopilots and ground stations write them."""

import math
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from single_dir_estimator import InputError, Parameters, load_parameters
from single_dir_estimator.io.recording import Recording
from single_dir_estimator.io.shipped import shipped
from single_dir_estimator.io.tables import reader
from single_dir_estimator.io.tables.logs import read_logs

IMU = load_parameters(shipped("config/imu.yaml"))
SUN = Parameters(
    {"body.inertia": [1, 1, 1], "sensors": ["sun"], "sensor.sun": {"bound": 0.1, "reference": [1, 0, 0]}}
)
DEGREE, G = math.pi / 180, 9.80665
NOON = 1_800_014_400  # 2027-01-15T12:00:00Z


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(reader, "BLOCK_ROWS", 11)


class Read:
    """The records of some logs, each given as its content or as a path."""

    def __init__(self, logs, base=IMU, settings=None):
        paths = []
        for name, content in (logs if isinstance(logs, dict) else {"log.csv": logs}).items():
            paths.append(Path(name))
            if content is not None:
                paths[-1].write_bytes(content if isinstance(content, bytes) else content.encode())
        parameters = base.updated(settings or {})
        with Recording(parameters) as recording:
            self.warnings = read_logs(paths, parameters, recording)
            self.records, self._names = np.concatenate(list(recording.chunks())), recording.sources

    def of(self, source):
        return self.records[self.records["source"] == self._names.index(source)]

    def samples(self, source):
        return self.of(source)["vector"][:, :3]

    def stamps(self, source):
        return self.of(source)["stamp"].tolist()


def header(time, *patterns, axes="xyz"):
    return ",".join([time, *(pattern.format(axis) for pattern in patterns for axis in axes)])


def rows(step, count=3, cells="1,2,3,4,5,6,7,8,9"):
    return "".join(f"\n{step * number},{cells}" for number in range(count))


PLAIN = header("Time (s)", "Gyroscope {} (deg/s)", "Accelerometer {} (g)", "Magnetometer {} (uT)", axes="XYZ")
SIGNS = header("time [µs]", "gyro {} [°/s]", "accel {} [m/s²]", "mag {} [µT]") + rows(250_000)

# The log, and the sizes in SI of its gyro's, accelerometer's and magnetometer's units.
HEADERS = {
    "x-io": (PLAIN + rows(0.25), DEGREE, G, 1e-6),
    "x-IMU, where G is gauss": (PLAIN.replace("uT", "G") + rows(0.25), DEGREE, G, 1e-4),
    "signs": (SIGNS, DEGREE, 1, 1e-6),
    "signs in a code page": (SIGNS.encode("cp1252"), DEGREE, 1, 1e-6),
    "letters": (header("millis", "g{} (rad/s)", "a{} (mg)", "m{} (mG)") + rows(250), 1, G / 1000, 1e-7),
    "suffixes": (header("time_ms", "gyro_{}_dps", "acc_{}_m_s2", "mag_{}_nT") + rows(250), DEGREE, 1, 1e-9),
    "camel case": (
        header("TimeUS", "Gyr{}(rad/s)", "Acc{}(m/s/s)", "Mag{}(mGauss)", axes="XYZ") + rows(250_000),
        1,
        1,
        1e-7,
    ),
    "EuRoC": (
        header("#timestamp [ns]", "w_RS_S_{} [rad s^-1]", "a_RS_S_{} [m s^-2]", "B_{} [T]")
        + rows(250_000_000),
        1,
        1,
        1,
    ),
    "PX4": (
        header("timestamp", "gyro_rad[{}]", "accelerometer_m_s2[{}]", "magnetometer_ga[{}]", axes="012")
        + rows(250_000),
        1,
        1,
        1e-4,
    ),
    "a row of units": (
        header("t", "gyro_{}", "acc_{}", "mag_{}") + "\nms" + ",rpm" * 3 + ",g" * 3 + ",[nT]" * 3 + rows(250),
        math.pi / 30,
        G,
        1e-9,
    ),
    "a preamble": (
        "Logger 2, firmware 7\nGyro offset,0.1,0.2,0.3\n\n" + PLAIN + rows(0.25) + "\nEnd of log",
        DEGREE,
        G,
        1e-6,
    ),
    "decimal commas": ((PLAIN + rows(0.25)).replace(",", ";").replace(".", ","), DEGREE, G, 1e-6),
    "tabs": ((PLAIN + rows(0.25)).replace(",", "\t"), DEGREE, G, 1e-6),
    "joined files": (PLAIN + rows(0.25, 2) + f"\n{PLAIN}\n0.5,1,2,3,4,5,6,7,8,9", DEGREE, G, 1e-6),
    "other triples": (
        PLAIN
        + header("", "Gyro bias {} (deg/s)", "Linear Acceleration {} (g)", "Gravity {} (g)")
        + rows(0.25, cells="1,2,3,4,5,6,7,8,9" + ",0" * 9),
        DEGREE,
        G,
        1e-6,
    ),
}


@pytest.mark.parametrize("name", HEADERS)
def test_a_header_that_states_its_units_needs_no_parameters(name):
    content, *sizes = HEADERS[name]
    read = Read(content)
    for source, size, cells in zip(
        ("gyro", "gravity", "mag"), sizes, np.arange(1, 10).reshape(3, 3), strict=True
    ):
        np.testing.assert_allclose(read.samples(source), [cells * size] * 3, rtol=1e-15)
        assert read.stamps(source) == [0, 250_000_000, 500_000_000]
    assert read.warnings == []


@pytest.mark.parametrize("top", ["tick,a,b,c,d,e,f,g,h,i", "Some title", ""])
def test_columns_go_by_number_and_a_minus_reverses_one(top):
    Path("columns.yaml").write_text(
        "{log.time: 1, gyro.columns: [3, 2, -4], sensor.gravity.columns: ['5', 6, 7.0],"
        " sensor.mag.columns: [8, 9, 10]}"
    )
    read = Read(top + rows(0.25), load_parameters(shipped("config/imu.yaml"), "columns.yaml"))
    assert read.records["vector"][:3, :3].tolist() == [[2, 1, -3], [4, 5, 6], [7, 8, 9]]
    assert len(read.records) == 9


def test_a_given_name_outranks_a_misleading_one_and_a_declared_unit_is_left_to_the_estimator():
    log = header("time", "acc_{}", "Accelerometer {} (g)") + rows(0.25, cells="1,2,3,4,5,6")
    read = Read(
        log,
        settings={
            "gyro.columns": ["ACC X", "acc_y", "-acc_z"],
            "gyro.unit": "deg/s",
            "sensor.gravity.unit": "g",
        },
    )
    assert read.records["vector"][:2, :3].tolist() == [[1, 2, -3], [4, 5, 6]]
    assert "set sensor.mag.columns" in read.warnings[0]


def test_empty_cells_are_no_sample_and_broken_rows_are_told():
    lines = [
        "0,1,2,3,,,,7,8,9",
        ",,,,,,,,,",
        "1,1,2,3",
        "2,1,2,3,4,,6,NaN,NaN,NaN",
        "n/a,1,2,3",
        "3,1,2,3,4,5",
    ]
    read = Read("\n".join([PLAIN, *lines]))
    assert [read.stamps(source) for source in ("gyro", "gravity", "mag")] == [
        [0, 10**9, 2 * 10**9],
        [2 * 10**9],
        [0],
    ]
    assert np.isnan(read.samples("gravity")).tolist() == [[False, True, False]]
    assert [warning[9:] for warning in read.warnings] == [
        "rows that break off are left out: 1, from line 7",
        "rows that have no time are left out: 1, from line 6",
    ]


def test_rows_with_one_stamp_keep_their_order_and_many_are_told():
    read = Read("time,sun_x,sun_y,sun_z" + "".join(f"\n{row // 4},{row},0,1" for row in range(20)), SUN)
    assert read.samples("sun")[:, 0].tolist() == list(range(20))
    assert "most rows repeat the time" in read.warnings[0]


def save(sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, content in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in content:
            sheet.append(row)
    workbook.save("log.xlsx")
    return {"log.xlsx": None}


def test_a_workbook_gives_its_dates_and_its_scratch_sheet_is_told():
    moments = [datetime(2027, 1, 15, 12) + timedelta(milliseconds=1250 * row) for row in range(30)]
    table = [
        ["Pass 7"],
        [],
        ["UTC", "sun_x", "sun_y", "sun_z"],
        *([moment, 1.234, 0, 1e-7] for moment in moments),
    ]
    read = Read(
        save({"Notes": [["none"]], "Pass": [*table, [], [None] * 6 + ["note"]], "Rest": [[1, 2, 3, 4]]}), SUN
    )
    assert read.stamps("sun") == [NOON * 10**9 + 1_250_000_000 * row for row in range(30)]
    assert read.samples("sun").tolist() == [[1.234, 0, 1e-7]] * 30
    assert read.warnings == ["log.xlsx, sheet Rest: has no header, and is not read"]


def test_a_workbook_may_have_a_sheet_for_each_sensor_and_its_dates_apart():
    def sheet(unit, value):
        return [
            ["Date", "Time", *(f"{axis} ({unit})" for axis in "XYZ")],
            [datetime(2027, 1, 15), time(12), value, 0, 0],
        ]

    read = Read(
        save({"Gyroscope": sheet("rad/s", 1), "Accelerometer": sheet("m/s2", 2), "Mag": sheet("T", 3)})
    )
    assert read.records["vector"][:, 0].tolist() == [1, 2, 3]
    assert set(read.records["stamp"]) == {NOON * 10**9}


def test_a_damaged_workbook_is_named():
    content = bytearray(
        Path(*save({"Pass": [["time", "x"]] + [[row, 1] for row in range(500)]})).read_bytes()
    )
    start = content.index(b"xl/worksheets/sheet1.xml") + 200
    content[start : start + 50] = bytes(50)
    with pytest.raises(InputError, match=r"log\.xlsx: this workbook is damaged"):
        Read({"log.xlsx": bytes(content)})


def bare(start, value):
    return f"time,x,y,z\n{start},{value},0,0\n{start + 0.5},{value},0,0"


UNITS = {"gyro.unit": "rad/s", "sensor.gravity.unit": "m/s^2"}
NUMBERS = {f"{key}.columns": [2, 3, 4] for key in ("gyro", "sensor.gravity", "sensor.mag")}
FILES = {"gyro.file": "a*", "sensor.gravity.file": "b.csv", "sensor.mag.file": "c.csv"}


@pytest.mark.parametrize(
    ("names", "settings"),
    [
        ("Gyroscope Accelerometer Magnetometer", UNITS),
        ("gyro_7 acc_7 mag_7", NUMBERS),
        ("a b c", NUMBERS | FILES),
    ],
)
def test_one_file_for_each_sensor(names, settings):
    read = Read(
        {f"{name}.csv": bare(at / 10, at + 1) for at, name in enumerate(names.split())}, IMU, settings
    )
    assert read.records["vector"][:, 0].tolist() == [1, 2, 3, 1, 2, 3]
    assert [read.samples(source)[0, 0] for source in ("gyro", "gravity", "mag")] == [1, 2, 3]
    assert read.warnings == []


def test_a_pass_may_come_in_parts_of_either_form():
    logs = {"b.csv": "time,sun_x,sun_y,sun_z\n2,2,0,0", "a.csv": "Time (ms),sensor,x,y,z\n1000,sun,1,0,0"}
    read = Read(logs | {"power.csv": "time,volts\n1,7.4"}, SUN)
    assert (read.stamps("sun"), read.samples("sun")[:, 0].tolist()) == ([10**9, 2 * 10**9], [1, 2])
    assert read.warnings == ["power.csv: holds no input, and is not read; its columns are 1 time, 2 volts"]


def test_among_several_logs_the_parameters_of_the_time_serve_those_that_need_them():
    logs = {"a.csv": "tick,sun_x,sun_y,sun_z\n1000,1,0,0", "b.csv": "Time (s),sun_x,sun_y,sun_z\n2,1,0,0"}
    assert Read(logs, SUN, {"log.time": "tick", "log.time_unit": "ms"}).stamps("sun") == [10**9, 2 * 10**9]


def test_torques_wheel_speeds_and_references_have_columns_too():
    log = (
        header("time", "sun_{}", "torque_{} (mN m)", "r{}")
        + ",rw1,rw2 (rpm)\n0,1,0,0,1,2,3,0,1,0,30,60\n1,1,0,0,,,,,,,,"
    )
    wheels = {
        "bound": 0,
        "torque_bound": 1,
        "axes": [1, 0, 0, 0, 3, 4],
        "inertia": [2],
        "columns": ["rw1", "rw2"],
    }
    sun = {"reference": None, "reference_columns": ["rx", "ry", "rz"]}
    read = Read(log, SUN, {"wheels": wheels | {"speed_unit": "rpm"}, "sensor.sun": sun})
    np.testing.assert_allclose(read.samples("torque"), [[1e-3, 2e-3, 3e-3]])
    np.testing.assert_allclose(read.samples("wheels"), [[2 * math.pi, 2.4 * math.pi, 3.2 * math.pi]])
    assert read.of("sun")["reference"].tolist() == [[0, 1, 0], [0, 0, 0]]


UNSTATED = header("time", "gyro_{}", "acc_{}", "mag_{}")
FAULTS = [
    (
        header("time", "p{}", "q{}", "r{}") + rows(1),
        {},
        "1 time, 2 px, 3 py.* set gyro.columns and sensor.gravity",
    ),
    (UNSTATED + rows(0.25), {}, "gyro_x states no unit; set gyro.unit.*10 mag_z"),
    (UNSTATED + rows(10, 20), UNITS, "time rises by 10 a row.*log.time_unit"),
    (UNSTATED + rows(10**12), UNITS, "line 3: .*log.time_unit, probably to ms"),
    (PLAIN.replace("Time (s)", "UTC") + rows(46392.3), {}, "UTC has no dates; set log.epoch"),
    (PLAIN.replace("Z (uT)", "Z") + rows(1), {}, "the units of mag are 'uT', 'uT', ''"),
    (PLAIN + rows(1), {"gyro.unit": "rad/s"}, "is in deg/s, but gyro.unit is rad/s"),
    (PLAIN + rows(1), {"log.time_unit": "ms"}, "is in s, but log.time_unit is ms"),
    (PLAIN.replace("(s)", "(ticks)") + rows(1), {}, "'ticks' is unknown; set log.time_unit"),
    (PLAIN.replace("deg/s", "LSB") + rows(1), {}, "'LSB', an unknown unit"),
    (PLAIN + rows(1), {"gyro.columns": [8, 9, 10]}, "is in uT, so is no rate"),
    (PLAIN + rows(1), {"sensor.mag.columns": ["a", "b", "c"]}, r"sensor.mag.columns, which is \[a, b, c\]"),
    (PLAIN + rows(1), {"sensor.mag.columns": [7, 8, 9, 10]}, "has 4 columns: give 3"),
    (PLAIN + rows(1), {"gyro.columns": [2, 3, -3]}, "has a column twice"),
    (PLAIN + rows(1), {"gyro.columns": [0, 1, 2]}, "its number from 1"),
    (PLAIN + rows(1), {"log.time": "tick"}, "has no column tick"),
    (PLAIN + rows(1), {"log.epoch": "yesterday"}, "log.epoch is 'yesterday'"),
    (PLAIN + rows(1), NUMBERS, "would read the same column"),
    (PLAIN + rows(1) + "\n9,1,2,3,4,oops,6", {}, r"line 5: Accelerometer Y \(g\): 'oops' is not a number"),
    (PLAIN + "\n01/02/2027 10:00:00,1,2,3,4,5,6", {}, "line 2: .* set log.time_format"),
    (PLAIN + "\n2027-366T10:00:00,1,2,3,4,5,6", {}, "no such day"),
    (
        header("time", "gyro1_{}", "gyro2_{}") + rows(1, cells="1,2,3,4,5,6"),
        {},
        "gyro1_x or gyro2_x; set gyro.columns",
    ),
    (rows(1), NUMBERS | {"gyro.columns": [9, 10, 11]}, "no header, and 10 columns"),
    ({"a.csv": bare(0, 1), "b.csv": bare(0, 1)}, NUMBERS, "set gyro.file and sensor.gravity.file"),
    ({"a.csv": bare(0, 1), "b.csv": PLAIN + rows(1)}, NUMBERS, "the logs differ: set gyro.file"),
]


@pytest.mark.parametrize(("logs", "settings", "message"), FAULTS, ids=[message for *_, message in FAULTS])
def test_what_is_in_doubt_is_refused_with_what_to_set(logs, settings, message):
    with pytest.raises(InputError, match=message):
        Read(logs, IMU, settings)
