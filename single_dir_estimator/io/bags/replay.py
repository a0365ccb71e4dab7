"""From a bag's messages to a recording, by the node's own rules."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from ...errors import InputError
from ...parameters import Parameters
from ..progress import progress_bar
from ..recording import CHUNK, Recording
from ..ros_messages.decoder import Decoder, Dropped, Measurement
from ..ros_messages.frames import TF_STATIC, TF_TYPE, StaticFrames, mounted_by_tf
from ..tables.cells import MAX_SECONDS
from .positions import fixes_in
from .reading import Bag, open_bag
from .storage import Topic
from .topics import match_topics

MIN_REFERENCE_QUEUE = 2000


def read_bag(
    path: Path, parameters: Parameters, recording: Recording, namespace: str = ""
) -> tuple[dict[str, Dropped], list[str]]:
    """Add a bag's measurements to a recording. Return what was dropped, by source, and warnings."""
    sensors, directions = set(parameters["sensors"]), 0
    with open_bag(path) as bag:
        decoder, matched = _decoder(parameters, match_topics(bag, parameters, namespace))
        unstamped = bag.unstamped(matched)
        bag.warnings += [
            f"{path}: every stamp on {name} is zero, so the times of recording stand in; "
            "the bounds do not allow for their delay"
            for name, _ in sorted(unstamped)
        ]
        batch: list[Measurement] = []
        with progress_bar("reading", sum(bag.topics[topic] for topic in matched)) as bar:
            for topic, message in bag.messages(matched, restamped=unstamped):
                for name in sorted(matched[topic]):
                    found = decoder.take(name, message)
                    directions += sum(measurement.source in sensors for measurement in found)
                    batch += found
                if len(batch) >= CHUNK:
                    recording.add(batch)
                    batch.clear()
                bar.update()
        recording.add(batch)
        if parameters["orbit.topic"]:
            recording.add_fixes(fixes_in(bag, parameters, namespace))
    decoder.finish()
    if not directions:
        causes = [dropped.last_fault for dropped in decoder.dropped.values() if dropped.last_fault]
        raise InputError(f"{path}: has no usable direction: {'; '.join(causes + bag.warnings)}")
    return decoder.dropped, bag.warnings


def with_mounts(path: Path, parameters: Parameters, namespace: str = "") -> Parameters:
    """The parameters, with the mounts that `mounts_from_tf` takes from a bag."""
    if not (wanted := mounted_by_tf(parameters)):
        return parameters
    frames, mounts = StaticFrames(parameters["body_frame"]), {}
    with open_bag(path) as bag:
        for _, message in bag.messages(_static_topics(bag, namespace)):
            frames.add(message)
        matched = match_topics(bag, parameters, namespace)
        for name, each in wanted.items():
            topic = matched.get(each.parameter)
            if topic and (first := next(bag.messages([topic]), None)):
                try:
                    mounts[name] = frames.mount(first[1].header.frame_id)
                except ValueError as fault:
                    raise InputError(
                        f"{path}: {topic[0]} {fault}; check body_frame, or give {name}"
                    ) from None
    return parameters.updated(mounts)


def _static_topics(bag: Bag, namespace: str) -> list[Topic]:
    """A robot in a namespace may have its own /tf_static there."""
    every = [topic for topic in bag.topics if topic[1] == TF_TYPE and f"/{topic[0]}".endswith(TF_STATIC)]
    return [topic for topic in every if topic[0] == namespace + TF_STATIC] or every


def _decoder(parameters: Parameters, found: Mapping[str, Topic]) -> tuple[Decoder, dict[Topic, set[str]]]:
    """Return a decoder, and its names for each of the bag's topics."""
    nested = {parameter: name for parameter, (name, _) in found.items() if "." in name}
    # Nothing is late offline, so a direction waits for its reference longer than in the node.
    queue = max(parameters["reference_queue"], MIN_REFERENCE_QUEUE)
    values = {**parameters, **nested, "max_lag": MAX_SECONDS, "reference_queue": queue}
    names: dict[Topic, set[str]] = defaultdict(set)
    for parameter, topic in found.items():
        names[topic].add(values[parameter])
    return Decoder(values), names
