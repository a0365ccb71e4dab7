"""The first parameters of photodiodes, or of solar panels' currents."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..commented_yaml import Entry
from ..tables.columns import normal_of
from . import fits
from .entries import address_entries, guess, rounded, yours
from .streams import Stream

_UNLIT = 0.25  # of the brightest photodiode's range. One with less has not faced the sun.
_CLIPPED = 3  # readings at the very top


def photodiode_entries(streams: Mapping[str, Stream]) -> Iterator[Entry]:
    """The brightest readings hold some albedo, and may be short of the normal. The gain is learned."""
    ranges = [np.percentile(stream.values[:, 0], [2.0, 99.5]) for stream in streams.values()]
    spans = np.array([high - low for low, high in ranges])
    usual = float(np.median(spans[spans > _UNLIT * spans.max()])) if spans.any() else 1.0
    for (name, stream), (low, _), span in zip(streams.items(), ranges, spans.tolist(), strict=True):
        key, readings = f"sensor.{name}", stream.values[:, 0]
        yield from address_entries(key, stream)
        yield guess(f"{key}.normal", normal_of(stream.label), "by its name, in the body's axes")
        yield guess(f"{key}.bound", 0.05, "rad, for its normal, which is learned")
        gain = rounded(max(span, usual), 3)
        if not spans.any():
            yield yours(f"{key}.gain", gain, "what the sun on its normal adds to the reading; required")
        elif span > _UNLIT * usual:
            yield guess(f"{key}.gain", gain, "from the brightest readings; it is learned")
        else:
            yield guess(f"{key}.gain", gain, "like the others, since it never faced the sun, or is dead")
        yield guess(f"{key}.gain_bound", 0.3, "for so rough a gain")
        yield guess(f"{key}.dark", rounded(low, 3), "from the darkest readings; it is learned")
        yield guess(f"{key}.dark_bound", rounded(0.05 * gain), "in case none was wholly dark")
        top = float(readings.max())
        if 0.9 * gain < top - low < 2.0 * span and np.sum(readings == top) >= max(
            _CLIPPED, 0.003 * len(readings)
        ):
            yield Entry(f"{key}.saturation", top, "found: the brightest readings are all this")
        yield guess(f"{key}.reading_bound", 0.1, "of the gain, for the cover glass and the temperature")
        noise = fits.noise(stream, stream.values[:, :1]) / gain
        yield guess(
            f"{key}.reading_noise", rounded(min(max(noise, 0.002), 0.01)), "of the gain, from the scatter"
        )
