# A CubeSat tumbling at 2 deg/s from an unknown attitude, with a sun sensor and a magnetometer.
# The magnetometer alone carries it through a 35-minute eclipse.
/**:
  ros__parameters:
    body:
      inertia: [0.0633, 0.0042, -0.0068, 0.0042, 0.1003, -0.0012, -0.0068, -0.0012, 0.1312]
      torque_bound: 5.0e-8
    potential:
      type: gravity_gradient
      orbit_rate: 0.0011015  # 520 km up
      orbit_normal: [0.0, -0.8, 0.6]
      orbit_radial: [1.0, 0.0, 0.0]
      epoch: 0.0
    initial:
      time: 0.0
      rate_bound: 0.0872665  # 5 deg/s
    sensors: [sun, mag]
    sensor:
      sun:
        bound: 0.00872665  # 0.5 deg
        reference: [0.48, -0.6, -0.64]
      mag:
        bound: 0.0349066  # 2 deg
        mount_xyzw: [0.5, 0.5, 0.5, 0.5]
    simulation:
      duration: 4200.0
      speed: 280.0
      vary: true
      initial_offset: 0.4  # 2 deg/s
      edge_share: 0.2
      tick: 0.02
      sensor:
        sun:
          period: 2.0
          jitter: 0.4
          eclipses: [1230.0, 3330.0]
        mag:
          period: 2.0
          jitter: 0.4
          source: dipole
