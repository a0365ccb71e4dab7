# The best estimate at header.stamp, with all that a controller needs to decide whether to act on it.
# header.frame_id is the world frame. Angles are in rad, and rates in rad/s.

string GOOD=good
string CONVERGING=converging
string AMBIGUOUS=ambiguous
string INCONSISTENT=inconsistent
string STALE=stale

std_msgs/Header header

# The orientation is body to world, and the angular velocity is in body axes.
geometry_msgs/Quaternion orientation
geometry_msgs/Vector3 angular_velocity

# Of the errors (z, w) in orientation * exp(z) and angular_velocity + w, in body axes. 6 x 6, row by row.
float64[36] covariance

# The RMS angle by which the orientation is expected to be off.
float64 attitude_sigma

# Proven: the truth is no farther than these from the estimate.
float64 attitude_bound
float64 rate_bound

# Proven: the orientation misplaces this world axis in the body by at most tilt_bound.
geometry_msgs/Vector3 axis
float64 tilt_bound

# The worst case to gate on. It is never above attitude_bound.
float64 protection_level

# How often the orientation has jumped, from one of these messages to the next.
uint32 jumps

# One of the constants above. Act on the estimate only while it is GOOD.
string estimate_status

# That of the set, as in AttitudeEllipsoid.
string status
