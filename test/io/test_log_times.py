"""A log's time in any scale, zone and spelling, and in one column or several."""

import pytest
from test_wide_logs import NOON, SUN, Read, folder  # noqa: F401

from single_dir_estimator import InputError
from single_dir_estimator.io.notes import Note

DATED = SUN.updated({"sensor.sun": {"reference": None, "reference_model": "sun"}})
NEW_YEAR = 1_483_228_800  # 2017, just after a leap second
GPS_SECONDS = NOON - 315_964_800 + 18


def read(name, cells, settings=None):
    rows = "".join(f"{cell},{row},1,0\n" for row, cell in enumerate(cells))
    return Read(f"{name},sun_x,sun_y,sun_z\n{rows}", DATED, settings)


def seconds_by_row(found):
    return dict(zip(found.samples("sun")[:, 0].tolist(), found.of("sun")["stamp"] / 1e9, strict=True))


# The header, one time, the parameters, and what the reader says that it chose.
TIMES = [
    ("time", "2027-015T12:00:00.25", {}, ""),
    ("UTC", "2027:015:12:00:00.250", {}, ""),
    ("Time (UTCG)", "15 Jan 2027 12:00:00.250", {}, ""),
    ("DateTime", "15.01.2027 12:00:00.25", {}, ""),
    ("time", "2027/1/15 13:00:00.25 +0100", {}, ""),
    ("time", '"Jan 15, 2027 12:00:00.25 PM"', {}, ""),
    ("time", "01/15/27 12:00:00.25", {"log.time_format": "%m/%d/%y %H:%M:%S.%f"}, ""),
    ("Date,Time", "2027-01-15,12:00:00.25", {}, ""),
    ("Date", "2027-01-15 12:00:00.25", {}, ""),
    ("year,month,day,hour,minute,second", "2027,1,15,12,0,0.25", {}, ""),
    ("time", "12:00:00.25", {"log.epoch": "2027-01-15"}, ""),
    ("time", "13:00:00.25", {"log.epoch": "2027-01-15T00:00+01:00"}, ""),
    ("time", "12h00m00.25", {"log.epoch": "2027-01-15", "log.time_format": "%Hh%Mm%S.%f"}, ""),
    ("time", "15/1 12:00:00.25", {"log.epoch": "2027-01-01", "log.time_format": "%d/%m %H:%M:%S.%f"}, ""),
    ("time", "15/1/27 13:00:00.25 CET", {"log.time_format": "%d/%m/%y %H:%M:%S.%f %Z"}, ""),
    ("time", "2027-01-15 07:00:00.25 EST", {}, ""),
    ("uptime,obc_time", "7,1800014400250", {"log.time_unit": "ms"}, ""),
    ("time (unix)", "1800014400250", {"log.time_unit": "ms"}, ""),
    ("time", "1800014400250 ms", {}, ""),
    ("met", "3600.25", {"log.time": "met", "log.epoch": "2027-01-15T11:00Z"}, ""),
    ("mjd", "61420.50000289351851852", {"log.time": 1, "log.time_unit": "d", "log.epoch": "1858-11-17"}, ""),
    ("Time (MJD)", "61420.50000289351851852", {}, ""),
    ("Julian Date", "2461421.00000289351851852", {}, ""),
    ("jd_tt", "2461421.00080363425925926", {}, "as TT"),
    ("Time (GPS)", "2027-01-15T12:00:18.25", {}, "as GPS"),
    ("timeTAI", "2027-01-15T12:00:37.25", {}, "as TAI"),
    ("gps_time_utc", "2027-01-15T12:00:00.25", {}, ""),
    ("gps_time", "2027-01-15T12:00:00.25", {"log.time_scale": "utc"}, ""),
    ("time,gps_speed (m/s),coarse_sun,fine_sun", f"{NOON}.25,7,1,1", {}, ""),
    ("time", "2027-01-15T12:01:09.434", {"log.time_scale": "tt"}, ""),
    ("time", f"{GPS_SECONDS}.25", {"log.time_scale": "gps", "log.epoch": "1980-01-06"}, ""),
    ("time", "853286469.434", {"log.time_scale": "tt", "log.epoch": "2000-01-01T12:00:00Z"}, ""),
    ("Time (s since J2000 TT)", "853286469.434", {}, "as TT, counted from 2000-01-01T12"),
    ("time [hours since 2027-01-15]", "12.0000694444444444", {}, "counted from 2027-01-15"),
    ("gps_seconds", f"{GPS_SECONDS}.25", {}, "as GPS, counted from 1980"),
    ('"time (ms, GPS)"', f"{NOON + 18}250", {}, "as GPS, counted from 1970"),
    ("gps_week,tow", "{},{}.25".format(*divmod(GPS_SECONDS, 604800)), {}, "as GPS"),
    ("Time (UTC+1)", "2027-01-15T13:00:00.25", {}, "zone UTC+01:00"),
    ("Time GMT-3:30", "2027-01-15T08:30:00.25", {}, "zone UTC-03:30"),
    ("Date,Time (JST)", "2027-01-15,21:00:00.25", {}, "zone UTC+09:00"),
    ("Time (Australia/Sydney)", "2027-01-15T23:00:00.25", {}, "zone Australia/Sydney"),
    ("local_time", "2027-01-15T14:00:00.25+02:00", {}, ""),
    ("header.stamp.sec,header.stamp.nanosec", f"{NOON},250000000", {}, ""),
    ("tv_usec,tv_sec", f"250000,{NOON}", {}, ""),
    ("sec,usec", f"{NOON},250000", {"log.time": "sec"}, ""),
    ("time,ms", "2027-01-15 12:00:00,250", {}, ""),
    ("coarse_time,fine_time", f"{NOON},16384", {"log.ticks_per_second": 65536}, ""),
    ("time,millis", f"{NOON}.25,250", {}, "is time, and not millis"),
    ("received_time,obc_time", f"{NOON + 20},{NOON}.25", {}, "is obc_time, and not received_time"),
    ("rx_time,frame_time", f"{NOON + 20},{NOON}.25", {}, "is frame_time, and not rx_time"),
    ("timestamp,sat_time", f"{NOON + 20},{NOON}.25", {}, "is sat_time, and not timestamp"),
    ("obc_time,timestamp", f"777777777,{NOON}.25", {}, "is timestamp, and not obc_time"),
    ("received_time", f"{NOON}.25", {}, "only if the samples arrive at once"),
]


@pytest.mark.parametrize(("name", "cell", "settings", "said"), TIMES, ids=[each[0] for each in TIMES])
def test_a_time_is_read_and_a_choice_is_told(name, cell, settings, said):
    found = read(name, [cell], settings)
    assert found.stamps("sun") == [NOON * 10**9 + 250_000_000]
    assert [isinstance(line, Note) and said in line for line in found.warnings] == [True] * bool(said)


def test_a_long_log_and_a_row_of_units_state_the_time_too():
    found = Read("date,time,sensor,x,y,z\n,GPS,,,,\n2027-01-15,12:00:18,sun,1,0,0\n", DATED)
    assert found.stamps("sun") == [NOON * 10**9]


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ("23:30:00 00:30:00", [23.5, 24.5]),
        ("02:00:00 15:00:00 09:00:00", [2, 15, 33]),
        ("10:30:00 11:00:00 10:15:00", [10.5, 11, 10.25]),
        ("15:30:00 15:00:00 02:00:00 23:00:00", [15.5, 15, 2, -1]),
        ("02:00:00 30:00:00", [2, 30]),
    ],
)
def test_times_of_day_fall_on_their_days(cells, hours):
    found = seconds_by_row(read("time", cells.split(), {"log.epoch": "2027-01-15"}))
    assert found == {row: NOON + 3600 * (hour - 12) for row, hour in enumerate(hours)}


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("time", "2016-12-31T23:59:59Z 2016-12-31T23:59:60.5Z 2017-01-01T00:00:00Z"),
        ("Time (UTC+1)", "2017-01-01T00:59:59 2017-01-01T00:59:60 2017-01-01T01:00:00"),
        ("Time (GPS)", "2017-01-01T00:00:16 2017-01-01T00:00:17 2017-01-01T00:00:18"),
    ],
)
def test_a_leap_second_keeps_its_place_and_is_told(name, cells):
    found = read(name, cells.split())
    assert [stamp - NEW_YEAR * 10**9 for stamp in found.stamps("sun")] == [-(10**9), -1000, 0]
    assert "leap second" in found.warnings[-1]


def test_a_second_that_was_rounded_up_is_the_next_minute():
    found = read("time", ["2027-01-15T11:59:60.000"])
    assert (found.stamps("sun"), found.warnings) == ([NOON * 10**9], [])


@pytest.mark.parametrize(
    ("name", "cells", "settings", "message"),
    [
        ("coarse_time,fine_time", [f"{NOON},16384"], {}, "fraction of coarse_time.*log.ticks_per_second"),
        ("sec,msec", [f"{NOON},1"] * 120 + [f"{NOON},1001"], {}, "line 122: msec: 1001 cannot be added"),
        ("Time (local)", ["2027-01-15 12:00:00"], {}, "the zone of .* is unknown"),
        ("Time (IST)", ["2027-01-15 12:00:00"], {}, "the zone of .* is unknown"),
        ("time", ["1/1/27 1 BST"], {"log.time_format": "%d/%m/%y %H %Z"}, "the zone 'BST' is unknown"),
        ("Time (GPS)", [NOON], {"log.time_scale": "tai"}, "is in GPS, but log.time_scale is tai"),
        ("time", ["2027-01-15T11:59:60.5"], {}, "had no leap second"),
        ("time", ["15/1 12"], {"log.time_format": "%d/%m %H"}, "has no year; set log.epoch"),
    ],
)
def test_a_time_in_doubt_is_refused(name, cells, settings, message):
    with pytest.raises(InputError, match=message):
        read(name, cells, settings)
