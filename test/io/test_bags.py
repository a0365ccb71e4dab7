import csv
import math
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from io_samples import EPOCH, PARAMS, log_lines, measurements, run, write_bag
from rosbags.highlevel import AnyReader

from single_dir_estimator.io.bags.reading import open_bag
from single_dir_estimator.io.tables.estimate_files import read_estimates

ROWS = list(measurements(30, EPOCH))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "params.yaml").write_text(PARAMS)


@pytest.fixture
def expected(tmp_path):
    (tmp_path / "log.csv").write_text("\n".join(log_lines(30, EPOCH)))
    assert run("estimate", "log.csv", "--params", "params.yaml", "--out", "expected.csv") == 0
    return (tmp_path / "expected.csv").read_text()


def replay(bag, *more):
    assert run("replay", bag, "--params", "params.yaml", "--out", "out.csv", *more) == 0
    return Path("out.csv").read_text()


def assert_starts_with(whole, start):
    """The learned constants after the estimate's columns are read at rows that depend on the run's length."""
    width = whole.partition("\n")[0].split(",").index("tilt_bound") + 1
    rows, first_rows = ([line.split(",")[:width] for line in text.splitlines()] for text in (whole, start))
    assert rows[: len(first_rows)] == first_rows


def storage_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.suffix != ".yaml")


KINDS = [
    *[("MCAP", compression) for compression in ("NONE", "STORAGE", "FILE", "MESSAGE")],
    *[("SQLITE3", compression) for compression in ("NONE", "FILE", "MESSAGE")],
    *[("ROS1", compression) for compression in ("NONE", "BZ2", "LZ4")],
]


@pytest.mark.parametrize(("storage", "compression"), KINDS)
def test_every_kind_of_bag_gives_what_the_log_gives(tmp_path, expected, capsys, storage, compression):
    bag = write_bag(tmp_path / "bag", ROWS, storage, compression)
    assert replay(bag) == expected
    assert replay(storage_file(bag).rename(tmp_path / "take #1")) == expected
    assert capsys.readouterr().err == ""


def test_a_split_bag_is_read_whole_and_a_missing_part_is_told(tmp_path, expected, capsys):
    (bag := tmp_path / "split").mkdir()
    for part, rows in enumerate((ROWS[:40], ROWS[40:])):
        storage_file(write_bag(tmp_path / f"part{part}", rows)).rename(bag / f"split_{part}.mcap")
    assert replay(bag) == expected
    names = [f"split_{part}.mcap" for part in range(3)]
    (bag / "metadata.yaml").write_text(f"rosbag2_bagfile_information: {{relative_file_paths: {names}}}")
    assert replay(bag / "metadata.yaml") == expected
    assert "split_2.mcap: is missing" in capsys.readouterr().err


def test_parts_that_stale_metadata_does_not_list_are_read_and_a_stranger_is_told(tmp_path, capsys):
    (bag := tmp_path / "split").mkdir()
    for name, rows in (
        ("split_0", ROWS[:30]),
        ("split_1", ROWS[30:60]),
        ("split_10", ROWS[60:]),
        ("old", ROWS),
    ):
        storage_file(write_bag(tmp_path / name, rows)).rename(bag / f"{name}.mcap")
    (bag / "metadata.yaml").write_text("rosbag2_bagfile_information: {relative_file_paths: [split_0.mcap]}")
    with open_bag(bag) as opened:
        assert opened.topics["/imu", "sensor_msgs/msg/Imu"] == 30
        assert opened.warnings == [f"{bag / 'old.mcap'}: is no part of this bag, and is not read"]


def test_header_stamps_decide_the_order(tmp_path, expected):
    assert replay(write_bag(tmp_path / "bag", ROWS, shuffle=random.Random(0).shuffle)) == expected


def test_relative_topics_are_found_in_a_namespace(tmp_path, expected):
    bag = write_bag(tmp_path / "bag", ROWS, prefix="/sat/")
    assert replay(bag) == replay(bag, "--node", "/sat/attitude_estimator") == expected
    assert run("replay", bag, "--params", "params.yaml", "--node", "/other/node", "--out", "out.csv") == 2


@pytest.mark.parametrize(("storage", "compression"), KINDS)
def test_a_truncated_bag_gives_its_whole_messages_and_says_so(tmp_path, storage, compression):
    # zstd works in blocks of 128 kB, and nothing of a block that is cut can be read.
    count = 1000 if compression in ("STORAGE", "FILE") else 150
    file = storage_file(write_bag(tmp_path / "bag", measurements(count, EPOCH), storage, compression))
    with open_bag(file) as bag:
        whole = [(topic, message.header.stamp) for topic, message in bag.messages(bag.topics)]
    file.write_bytes(
        file.read_bytes()[: file.stat().st_size * (25 if compression == "STORAGE" else 70) // 100]
    )
    with open_bag(tmp_path / "bag") as bag:
        found = [(topic, message.header.stamp) for topic, message in bag.messages(bag.topics)]
    assert len(whole) / 4 < len(found) <= len(whole)
    assert repr(found) == repr(whole[: len(found)])
    assert bag.warnings == [
        f"{file}: is truncated or was never closed; read the {len(found)} messages that are whole"
    ]


def test_replay_of_a_truncated_bag_warns_and_writes_the_start(tmp_path, expected, capsys):
    file = storage_file(write_bag(tmp_path / "bag", ROWS))
    file.write_bytes(file.read_bytes()[:14_000])
    found = replay(file)
    assert "truncated" in capsys.readouterr().err
    assert 10 < found.count("\n") < 60
    assert_starts_with(expected, found)


def test_a_sqlite_page_that_is_cut_is_not_padded_with_zeros(tmp_path, expected, capsys):
    file = storage_file(write_bag(tmp_path / "bag", ROWS, "SQLITE3"))
    file.write_bytes(file.read_bytes()[:-20])
    assert_starts_with(expected, replay(file))
    assert "truncated" in capsys.readouterr().err


def test_the_journal_of_a_killed_recorder_is_read_and_left_alone(tmp_path, expected):
    file = storage_file(write_bag(tmp_path / "bag", ROWS, "SQLITE3"))
    (killed := tmp_path / "killed").mkdir()
    with closing(sqlite3.connect(file)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript("DELETE FROM messages; PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.commit()
        for ending in ("", "-wal"):
            shutil.copy(f"{file}{ending}", killed)
    before = {file: file.read_bytes() for file in killed.iterdir()}
    assert replay(killed) == expected
    assert before == {file: file.read_bytes() for file in killed.iterdir()}


def test_bad_messages_are_counted(tmp_path, capsys):
    end, up, nan = ROWS[-1][0], (0.0, 0.0, 1.0), (math.nan,) * 3
    bad = [
        (0, "sun", up, None),
        (end + 1, "mag", nan, up),
        (end + 2, "mag", up, nan),
        (end + 3, "mag", up, None),
    ]
    replay(write_bag(tmp_path / "bag", ROWS + bad))
    summary = capsys.readouterr().out
    assert "sun: 30 accepted, 1 invalid" in summary
    assert "mag: 30 accepted, 2 invalid, 1 unpaired" in summary


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_a_topic_that_was_never_stamped_takes_the_times_of_recording(tmp_path, capsys, storage):
    rows = [(0, *row[1:]) for row in ROWS[:9] if row[1] != "mag"]
    found = csv.DictReader(replay(write_bag(tmp_path / "bag", rows, storage)).splitlines())
    assert [float(row["time"]) for row in found] == [2e-9, 4e-9, 6e-9]
    assert "every stamp on /sun/direction is zero" in capsys.readouterr().err


def test_with_no_usable_topic_the_bags_topics_and_the_parameters_are_listed(tmp_path, capsys):
    bag = write_bag(tmp_path / "bag", ROWS, prefix="/raw_")
    assert run("replay", bag, "--params", "params.yaml", "--out", "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    for part in ("/raw_imu (30 Imu)", "/raw_mag (30 MagneticField)", "gyro.topic", "sensor.sun.topic"):
        assert part in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bag", "params.yaml"]


def test_one_absent_sensor_is_a_warning(tmp_path, capsys):
    found = replay(write_bag(tmp_path / "bag", [row for row in ROWS if row[1] != "mag"]))
    assert "mag is not used" in capsys.readouterr().err
    assert len(list(csv.DictReader(found.splitlines()))) == 30


def test_estimate_writes_the_bag_that_its_output_is_named_for(expected):
    assert run("estimate", "log.csv", "--params", "params.yaml", "--out", "out.mcap") == 0
    with AnyReader([Path("out.mcap")]) as reader:
        assert reader.topics["/attitude"].msgcount == expected.count("\n") - 1


@pytest.mark.parametrize("name", ["out", "out.mcap"])
def test_a_written_bag_describes_itself_and_holds_the_estimates(tmp_path, expected, name):
    assert run("replay", write_bag(tmp_path / "bag", ROWS), "--params", "params.yaml", "--out", name) == 0
    topics = {}
    with AnyReader([tmp_path / name]) as reader:  # It is given no definitions.
        for connection, stamp, data in reader.messages():
            topics.setdefault(connection.topic, {})[stamp] = reader.deserialize(data, connection.msgtype)
    stamps = [stamp for stamp, sensor, _, _ in ROWS if sensor != "gyro"]
    assert {topic: list(found) for topic, found in topics.items()} == dict.fromkeys(
        ("/estimate", "/attitude", "/rate", "/ellipsoid", "/attitude_sigma", "/axis", "/tilt_bound"), stamps
    )
    estimates, _ = read_estimates(tmp_path / "expected.csv")
    for row, stamp in enumerate(stamps):
        ellipsoid, estimate = topics["/ellipsoid"][stamp], estimates[row]
        assert (ellipsoid.header.stamp.sec, ellipsoid.header.stamp.nanosec) == divmod(stamp, 10**9)
        assert (ellipsoid.status, ellipsoid.attitude_bound) == (estimate.status, estimate.attitude_bound)
        np.testing.assert_allclose(ellipsoid.shape, estimate.shape.ravel(), atol=1e-15)
        assert abs(topics["/attitude"][stamp].pose.pose.orientation.z) == abs(estimate.attitude[2])
        assert topics["/rate"][stamp].twist.twist.angular.z == estimate.rate[2]


@pytest.mark.parametrize(
    "out", ["bag", "bag/bag.mcap", "bag/out.csv", "params.yaml", "taken", "ros1.bag", "a#b"]
)
def test_replay_refuses_to_write_over_an_input_or_a_directory_or_under_a_misleading_name(tmp_path, out):
    write_bag(tmp_path / "bag", ROWS)
    shutil.copytree("bag", "taken")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    assert run("replay", "bag", "--params", "params.yaml", "--out", out) == 2
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"time,sensor", "use `estimate`"), (b"\x89MCAP0\r\n\x01", "before its first message")],
)
def test_what_is_no_bag_is_refused(tmp_path, capsys, content, cause):
    (tmp_path / "x.mcap").write_bytes(content)
    assert run("replay", "x.mcap", "--params", "params.yaml", "--out", "out.csv") == 2
    assert cause in capsys.readouterr().err
