# A starting point for a CubeSat with a sun sensor and a raw magnetometer, but no gyro. Give the TLE and the
# inertia, and check every other figure: docs/sensors.md tells how. Units are SI, and angles are in radians.
# In a log, the columns sun_x, mag_x and so on are found by their names; docs/logs.md has the rest.
/**:
  ros__parameters:
    covariance: estimate  # The pose and the twist carry the best estimate's own.
    orbit:
      # tle: ["1 ...", "2 ..."]  # Required. Take the one that is nearest in time to the data.
      position_bound: 20000.0  # for a TLE that is up to a week old

    model: dynamics
    body:
      # inertia: [0.042, 0.045, 0.008]  # Required: three moments, or the tensor row by row. These are a 3U's.
      inertia_scale_bound: 0.05  # an inertia from a drawing; it is learned
      dipole_bound: 0.1  # the residual dipole, which is learned too
      torque_bound: 3.0e-7  # drag, sunlight, and what of the dipole varies
    potential:
      type: gravity_gradient
    initial:
      rate_bound: 0.2  # 11 deg/s

    # Whatever steers the satellite must be an input. Turn on those that you have.
    # wheels: {bound: 2.0e-6, torque_bound: 0.001}
    # dipole: {scale_bound: 0.05}

    sensors: [sun, mag]
    sensor:
      sun:
        topic: sun/direction
        mount_xyzw: [0.0, 0.0, 0.0, 1.0]
        reference_model: sun
        noise: 0.002  # 0.1 deg
        bound: 0.009  # 0.5 deg, for a digital sensor; photodiodes need 0.17
      mag:
        topic: mag/field
        type: magnetic_field
        # unit: nT  # if the samples are not in T
        mount_xyzw: [0.0, 0.0, 0.0, 1.0]
        reference_model: igrf
        bound: 0.0175  # 1 deg, for the mount
        field_noise: 1.0e-7
        field_bound: 5.0e-7  # IGRF's error, and the satellite's stray field
        bias_bound: 2.0e-5  # The bias and the scale are learned.
        bias_drift_bound: 1.0e-10
        scale_bound: 0.05
