# A biased gyro in place of a model of the body, with a sun sensor and a magnetometer.
# One direction in twenty is wrong by 17 deg or more.
/**:
  ros__parameters:
    model: gyro
    gyro:
      bound: 0.000349066  # 0.02 deg/s
      bias_bound: 0.00872665  # 0.5 deg/s
    initial:
      time: 0.0
      rate_bound: 0.1
    sensors: [sun, mag]
    sensor:
      sun:
        bound: 0.00872665  # 0.5 deg
        reference: [0.48, -0.6, -0.64]
      mag:
        bound: 0.0349066  # 2 deg
        mount_xyzw: [0.5, 0.5, 0.5, 0.5]
    simulation:
      duration: 600.0
      speed: 40.0
      vary: true
      initial_offset: 0.35  # 2 deg/s
      edge_share: 0.2
      tick: 0.02
      inertia: [0.062, 0.1, 0.133]
      gyro:
        period: 0.1
        bias: 0.4
      sensor:
        sun:
          period: 1.0
          jitter: 0.4
          outlier_share: 0.05
        mag:
          period: 1.0
          jitter: 0.4
          outlier_share: 0.05
          source: dipole
