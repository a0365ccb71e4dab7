"""MCAP files that the format allows, but that rosbag2's recorder does not write by default."""

import struct
import zlib

import pytest
from io_samples import EPOCH, measurements, messages, standard_store

from single_dir_estimator.io.bags.reading import open_bag

MAGIC = b"\x89MCAP0\r\n"
IMU = ("/imu", "sensor_msgs/msg/Imu")
ROWS = [row for row in measurements(6, EPOCH) if row[1] == "gyro"]


def sized(*texts):
    return b"".join(struct.pack("<I", len(text)) + text for text in texts)


def record(kind, content):
    return struct.pack("<BQ", kind, len(content)) + content


def channel(number, topic, name, schema_encoding, encoding):
    schema = record(3, struct.pack("<H", number) + sized(name, schema_encoding, b""))
    return schema + record(4, struct.pack("<HH", number, number) + sized(topic, encoding, b""))


def mcap(ros1=False, json=False, chunked=True):
    """Two chunks with an index of chunks but none of messages, or no chunks. The times of recording fall."""
    store = standard_store("ROS1" if ros1 else "MCAP")
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    kind = (b"sensor_msgs/Imu", b"ros1msg", b"ros1") if ros1 else (IMU[1].encode(), b"ros2msg", b"cdr")
    channels = (
        channel(1, b"/imu", *kind) + channel(2, b"/log", IMU[1].encode(), b"jsonschema", b"json") * json
    )
    records = [
        record(5, struct.pack("<HIQQ", 1, 0, 9 - count, 0) + serialize(message, IMU[1]))
        for count, (_, message) in enumerate(messages(ROWS, ros1))
    ]
    records[-1] += record(5, struct.pack("<HIQQ", 2, 0, 4, 0) + b"{}") * json
    data, index = MAGIC + record(1, sized(b"ros1" if ros1 else b"ros2", b"")) + channels, b""
    for part in (b"".join(records[:3]), b"".join(records[3:])):
        size = len(part)
        if chunked:
            part = record(6, struct.pack("<QQQIIQ", 0, 9, size, zlib.crc32(part), 0, size) + part)
            index += record(8, struct.pack("<QQQQIQIQQ", 0, 9, len(data), len(part), 0, 0, 0, size, size))
        data += part
    data += record(15, bytes(4))
    statistics = record(11, struct.pack("<QHIIIIQQIHQ", 6, 1, 1, 0, 0, 2 * chunked, 0, 9, 10, 1, 6))
    return data + channels + index + statistics + record(2, struct.pack("<QQI", len(data), 0, 0)) + MAGIC


def read(path, content):
    path.write_bytes(content)
    with open_bag(path) as bag:
        stamps = [message.header.stamp for _, message in bag.messages([IMU])]
    return [stamp.sec * 10**9 + stamp.nanosec for stamp in stamps], bag


@pytest.mark.parametrize("form", [{}, {"ros1": True}, {"json": True}, {"chunked": False}], ids=str)
def test_every_message_is_read_with_no_warning(tmp_path, form):
    stamps, bag = read(tmp_path / "bag.mcap", mcap(**form))
    assert (stamps, bag.warnings) == ([row[0] for row in ROWS], [])
    assert bag.topics == {IMU: 6} | ({("/log", f"{IMU[1]} in json"): 1} if "json" in form else {})


def test_a_chunk_that_fails_its_checksum_is_left_out_and_told(tmp_path):
    stamps, bag = read(tmp_path / "bag.mcap", mcap().replace(struct.pack("<d", 9.8), bytes(8), 1))
    assert stamps == [row[0] for row in ROWS[3:]]
    assert "is damaged; read the 3 messages that are whole" in bag.warnings[0]
