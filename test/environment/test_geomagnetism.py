"""The field against ppigrf's own sum, which is in spherical coordinates."""

from datetime import datetime, timezone

import numpy as np
import ppigrf
import pytest

from single_dir_estimator.environment.geomagnetism import field


@pytest.mark.parametrize("date", [datetime(1900, 1, 1), datetime(2003, 7, 9, 5), datetime(2029, 12, 31)])
def test_the_field_is_ppigrfs_everywhere_and_at_the_poles(date):
    random = np.random.default_rng(0)
    colatitude, longitude = (
        np.r_[0.0, np.pi, random.uniform(0, np.pi, 98)],
        random.uniform(-np.pi, np.pi, 100),
    )
    radius = random.uniform(6.4e6, 9e6, 100)
    up = np.c_[np.sin(colatitude)[:, None] * np.c_[np.cos(longitude), np.sin(longitude)], np.cos(colatitude)]
    east = np.c_[-np.sin(longitude), np.cos(longitude), np.zeros(100)]
    parts = ppigrf.igrf_gc(
        radius / 1e3, np.degrees(colatitude).clip(1e-9, 180 - 1e-9), np.degrees(longitude), date
    )
    expected = sum(part.T * axis for part, axis in zip(parts, (up, np.cross(east, up), east), strict=True))
    found = field(radius[:, None] * up, date.replace(tzinfo=timezone.utc).timestamp())
    np.testing.assert_allclose(1e9 * found, expected, atol=1e-3)  # nT


def test_beyond_its_last_date_the_field_stands_still():
    position = np.array([4e6, -3e6, 5e6])
    assert np.array_equal(field(position, 1_893_456_000.0), field(position, 3e9))
