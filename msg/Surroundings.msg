# Where the satellite is at header.stamp, and what surrounds it there. Vectors are in the world's axes (GCRS).

std_msgs/Header header

# From the Earth's center, in m and m/s.
geometry_msgs/Point position
geometry_msgs/Vector3 velocity

# From the local orbital frame to the world, and that frame's angular velocity in rad/s.
# Its z points to the Earth's center, its y against the orbit's angular momentum, and its x along the track.
geometry_msgs/Quaternion orbital_frame
geometry_msgs/Vector3 orbital_rate

# The unit vector to the sun, and IGRF-14 in T.
geometry_msgs/Vector3 sun
geometry_msgs/Vector3 magnetic_field

bool in_shadow
