"""Small logs and bags of a steady turn about z, seen by a gyro, a sun sensor and a magnetometer."""

import math

import erfa
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from single_dir_estimator.cli import main

RATE = 0.05
EPOCH = 1_800_000_000_123_456_789
STEP = 100_000_000

# Made up: a sun-synchronous orbit with eclipses.
TLE = [
    "1 99999U 25123A   25201.50000000  .00000000  00000-0  20000-3 0    01",
    "2 99999  97.5000  99.5596 0039848 150.3866  14.2187 15.15789474    06",
]
TLE_EPOCH = 1_753_012_800

PARAMS = """\
/**:
  ros__parameters:
    method: guaranteed
    model: gyro
    gyro: {bound: 1e-3, bias_bound: 0.01}
    initial: {attitude_bound: 0.2}
    sensors: [sun, mag]
    sensor:
      sun: {bound: 0.01, reference: [1, 0, 0]}
      mag: {bound: 0.02, type: magnetic_field, topic: mag}
"""


def measurements(count, start=0):
    """Yield (stamp in ns, sensor, vector, reference or None)."""
    for step in range(count):
        stamp, angle = start + step * STEP, RATE * step * STEP / 1e9
        yield stamp, "gyro", (0.0, 0.0, RATE), None
        yield stamp, "sun", (math.cos(angle), -math.sin(angle), 0.0), None
        yield stamp + STEP // 2, "mag", (0.0, 0.0, 4e-5), (0.0, 0.0, 1.0)


def seconds(stamp):
    return f"{stamp // 10**9}.{stamp % 10**9:09d}"


def log_lines(count, start=0, spell=seconds):
    rows = [
        ",".join([spell(stamp), sensor, *map(str, vector), *map(str, reference or ("", "", ""))])
        for stamp, sensor, vector, reference in measurements(count, start)
    ]
    return ["time,sensor,x,y,z,ref_x,ref_y,ref_z", *rows]


def coordinates(stamps, positions, frame):
    """Positions in GCRS as a log has them, in m and degrees, by ERFA alone."""
    if frame == "gcrs":
        return positions
    to_earth = erfa.c2t00b(2440587.5, (stamps + 69.184) / 86400.0, 2440587.5, stamps / 86400.0, 0.0, 0.0)
    fixed = np.einsum("nij,nj->ni", to_earth, positions)
    longitude, latitude, height = erfa.gc2gd(erfa.WGS84, fixed)
    return fixed if frame == "itrs" else np.column_stack([*np.degrees([latitude, longitude]), height])


def run(*arguments):
    return main([str(argument) for argument in arguments])


def messages(rows, ros1=False, prefix="/"):
    """Return (topic, message) for rows like those of `measurements`."""
    types = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE).types
    found = []
    for stamp, sensor, values, reference in rows:
        time = types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
        header = types["std_msgs/msg/Header"](*([0] if ros1 else []), time, "sensor")
        vector3, stamped = types["geometry_msgs/msg/Vector3"], types["geometry_msgs/msg/Vector3Stamped"]
        vector, zeros = vector3(*values), np.zeros(9)
        if sensor == "gyro":
            level = types["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 1.0)
            imu = types["sensor_msgs/msg/Imu"](header, level, zeros, vector, zeros, vector3(0, 0, 9.8), zeros)
            found.append((f"{prefix}imu", imu))
        elif sensor == "mag":
            found.append((f"{prefix}mag", types["sensor_msgs/msg/MagneticField"](header, vector, zeros)))
        else:
            found.append((f"{prefix}{sensor}/direction", stamped(header, vector)))
        if reference:
            found.append((f"{prefix}{sensor}/reference", stamped(header, vector3(*reference))))
    return found


def write_bag(path, rows, storage="MCAP", compression="NONE", prefix="/", shuffle=None):
    """Write rows like those of `measurements`. `storage` may be ROS1."""
    recorded = messages(rows, storage == "ROS1", prefix)
    if shuffle:
        shuffle(recorded)
    return write_messages(path, recorded, standard_store(storage), storage, compression)


def standard_store(storage):
    return get_typestore(Stores.ROS1_NOETIC if storage == "ROS1" else Stores.ROS2_HUMBLE)


def write_messages(path, recorded, store, storage, compression="NONE"):
    """Write (topic, message) pairs as a bag whose receive times count up, whatever the stamps are."""
    ros1 = storage == "ROS1"
    if ros1:
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 8000
        if compression != "NONE":
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    serialize, connections = store.serialize_ros1 if ros1 else store.serialize_cdr, {}
    with writer:
        for number, (topic, message) in enumerate(recorded, 1):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], number, serialize(message, message.__msgtype__))
    return path
