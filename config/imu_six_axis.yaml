# A MEMS gyro and accelerometer with no magnetometer. docs/imu.md says how to adapt the bounds.
# The tilt is tracked and bounded. The heading counts from the start, or from initial.attitude_xyzw.
/**:
  ros__parameters:
    model: gyro
    imu:
      speed_bound: 3.0  # m/s: a brisk swing of the arm
      gyro_mean_bound: 0.002  # 0.1 deg/s
      gyro_delay: 0.004  # s: a low-pass filter near 100 Hz
    gyro:
      topic: imu/data_raw
      bound: 0.015  # 0.9 deg/s, for one sample
      scale_bound: 0.005
      bias_bound: 0.035  # 2 deg/s
      bias_drift_bound: 0.00002  # 0.07 deg/s in a minute
      acceleration_bound: 150.0
    sensors: [gravity]
    sensor:
      gravity:
        type: imu_gravity
        topic: imu/data_raw
        bound: 0.0175  # 1 deg: an offset of 17 mg
