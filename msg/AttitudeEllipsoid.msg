# A set that holds the true attitude R and body rate W at header.stamp:
#   R = orientation * exp(z),  W = angular_velocity + w,  x' inverse(shape) x <= 1,  x = (z, w)
# z (rad) and w (rad/s) are in body axes. header.frame_id is the world frame.

string ACQUIRING=acquiring
string TRACKING=tracking
string REJECTED=rejected
string LOST=lost

std_msgs/Header header

# The centre of the set. The orientation is body to world.
geometry_msgs/Quaternion orientation
geometry_msgs/Vector3 angular_velocity

# 6 x 6, row by row.
float64[36] shape

# The truth is no farther than this from the best estimate, which the topics
# "attitude" and "rate" carry under the same stamp. In rad (at most pi) and rad/s.
float64 attitude_bound
float64 rate_bound

# One of the constants above.
string status
