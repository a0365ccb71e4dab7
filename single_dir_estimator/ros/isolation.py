"""Keeps the traffic of a demo, test or benchmark on this machine and away from other nodes."""

import os
import random
import socket

from ..errors import InputError

_DOMAINS = range(30, 102)  # Higher ones have ports in Linux's ephemeral range.
_REACHING_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "CYCLONEDDS_URI",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
)


def isolate() -> None:
    """Put this process and its children in a ROS domain that nothing here uses. Call it before rclpy.init."""
    domain = next(filter(_is_free, random.SystemRandom().sample(_DOMAINS, len(_DOMAINS))), None)
    if domain is None:
        raise InputError(f"ROS domains {_DOMAINS[0]} to {_DOMAINS[-1]} are all in use: stop some nodes")
    os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in _REACHING_OUT:
        os.environ.pop(name, None)


def _is_free(domain: int) -> bool:
    """Whether the discovery port that RTPS gives a domain's first participant can be bound."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", 7410 + 250 * domain))
        except OSError:
            return False
    return True
