"""The satellite's positions in a bag."""

import numpy as np

from ...errors import InputError
from ...parameters import Parameters
from ..recording import RECORD, Records
from ..ros_messages.inputs import Input, short_type
from ..ros_messages.messages import SECOND, stamp_of, vector_of
from .reading import Bag
from .topics import topics_named

_FIX, _POINT = "sensor_msgs/msg/NavSatFix", "geometry_msgs/msg/PointStamped"


def fixes_in(bag: Bag, parameters: Parameters, namespace: str) -> Records:
    """Those on `orbit.topic`. A receiver that has no fix says so with a negative status."""
    name, frame = parameters["orbit.topic"], parameters["orbit.frame"]
    kind = _FIX if frame == "geodetic" else _POINT
    topics = topics_named(bag, Input("orbit", name, kind, ""), namespace)
    if [message_type for _, message_type in topics] != [kind]:
        found = " and ".join(f"{short_type(other)} on {each}" for each, other in topics) or "no such topic"
        raise InputError(
            f"{bag.path}: orbit.frame {frame} takes one topic of {short_type(kind)}, but for orbit.topic "
            f"'{name}' there is {found}: mend one"
        )
    rows = [
        (
            stamp_of(each),
            (each.latitude, each.longitude, each.altitude) if kind == _FIX else vector_of(each.point),
        )
        for _, each in bag.messages(topics)
        if stamp_of(each) > 0 and (kind == _POINT or each.status.status >= 0)
    ]
    if not rows:
        raise InputError(f"{bag.path}: no message on {topics[0][0]} has both a stamp and a fix")
    records = np.zeros(len(rows), RECORD)
    records["stamp"], records["vector"][:, :3] = zip(*rows, strict=True)
    records["seconds"] = records["stamp"] / SECOND
    return records
