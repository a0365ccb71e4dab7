"""What surrounds a spacecraft: its orbit, the geomagnetic field and the sun."""
