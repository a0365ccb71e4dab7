# A starting point for a CubeSat with a MEMS gyro, a sun sensor and a raw magnetometer. Give the TLE, and check
# every other figure against your data sheets: docs/sensors.md tells how. Units are SI, and angles are in radians.
# In a log, the columns gyro_x, sun_x, mag_x and so on are found by their names; docs/logs.md has the rest.
/**:
  ros__parameters:
    covariance: estimate  # The pose and the twist carry the best estimate's own.
    orbit:
      # tle: ["1 ...", "2 ..."]  # Required. Take the one that is nearest in time to the data.
      position_bound: 20000.0  # for a TLE that is up to a week old

    model: gyro
    gyro:
      topic: imu
      # unit: deg/s  # if the samples are not in rad/s
      noise: 0.001  # σ of one sample: 0.06 deg/s
      bound: 0.0005  # rounding and vibration
      scale_bound: 0.02
      bias_bound: 0.05  # 3 deg/s; the bias is learned
      bias_drift_bound: 1.0e-5  # 2 deg/s in an hour
      acceleration_bound: 0.001
    initial:
      rate_bound: 0.2  # 11 deg/s

    sensors: [sun, mag]
    sensor:
      sun:
        topic: sun/direction
        mount_xyzw: [0.0, 0.0, 0.0, 1.0]
        reference_model: sun
        noise: 0.009  # 0.5 deg
        bound: 0.17  # 10 deg, for photodiodes that also see the Earth's light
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
