"""From a bag's messages to a recording, by the node's own rules."""

import math
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...parameters import Parameters
from ..progress import progress_bar
from ..recording import CHUNK, RECORD, Recording, Records
from ..ros_messages.decoder import Decoder, Dropped, Measurement
from ..tables.cells import MAX_SECONDS, NANO
from .reading import open_bag
from .topics import match_topics

MIN_REFERENCE_QUEUE = 2000


def read_bag(
    path: Path, parameters: Parameters, recording: Recording, namespace: str = ""
) -> tuple[dict[str, Dropped], list[str]]:
    """Add a bag's measurements to a recording. Return what was dropped, by source, and warnings."""
    # Nothing is late offline, so a direction waits for its reference longer than in the node.
    queue = max(parameters["reference_queue"], MIN_REFERENCE_QUEUE)
    decoder = Decoder({**parameters, "max_lag": MAX_SECONDS, "reference_queue": queue})
    sensors, directions = set(parameters["sensors"]), 0
    with open_bag(path) as bag:
        matched = match_topics(bag, decoder.topics, namespace)
        unstamped = bag.unstamped(matched)
        bag.warnings += [
            f"{path}: every stamp on {name} is zero, so the times of recording stand in; "
            "the bounds do not allow for their delay"
            for name, _ in sorted(unstamped)
        ]
        batch: list[Measurement] = []
        with progress_bar("reading", sum(bag.topics[topic] for topic in matched)) as bar:
            for topic, message in bag.messages(matched, restamped=unstamped):
                for name in matched[topic]:
                    found = decoder.take(name, message)
                    directions += sum(measurement.source in sensors for measurement in found)
                    batch += found
                if len(batch) >= CHUNK:
                    recording.extend(_records(batch, recording.sources))
                    batch.clear()
                bar.update()
        recording.extend(_records(batch, recording.sources))
    decoder.finish()
    if not directions:
        causes = [dropped.last_fault for dropped in decoder.dropped.values() if dropped.last_fault]
        raise InputError(f"{path}: has no usable direction: {'; '.join(causes + bag.warnings)}")
    return decoder.dropped, bag.warnings


def _records(batch: list[Measurement], sources: tuple[str, ...]) -> Records:
    rows = [
        (stamp, stamp / NANO, sources.index(source), vector, _reference(reference))
        for stamp, source, vector, reference in batch
    ]
    return np.array(rows, RECORD)


def _reference(reference: tuple[float, float, float] | None) -> tuple[float, float, float]:
    """In a record NaN stands for no reference, so one that came as NaN becomes another bad value."""
    if reference is None:
        return math.nan, math.nan, math.nan
    return (0.0, 0.0, 0.0) if any(map(math.isnan, reference)) else reference
