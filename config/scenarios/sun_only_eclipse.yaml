# A CubeSat tumbling at 3 deg/s from an unknown attitude, with nothing but a sun sensor, and so with
# nothing at all for 35 minutes. The roll about the sun stays unknown; the rate is found twice.
/**:
  ros__parameters:
    body:
      inertia: [0.0633, 0.0042, -0.0068, 0.0042, 0.1003, -0.0012, -0.0068, -0.0012, 0.1312]
      torque_bound: 1.0e-8
    potential:
      type: gravity_gradient
      orbit_rate: 0.0011015  # 520 km up
      orbit_normal: [0.0, -0.8, 0.6]
      orbit_radial: [1.0, 0.0, 0.0]
      epoch: 0.0
    initial:
      time: 0.0
      rate_bound: 0.0872665  # 5 deg/s
    sensors: [sun]
    sensor:
      sun:
        bound: 0.00872665  # 0.5 deg
        reference: [0.48, -0.6, -0.64]
    simulation:
      duration: 4200.0
      speed: 280.0
      vary: true
      initial_offset: 0.6  # 3 deg/s
      edge_share: 0.2
      tick: 0.02
      sensor:
        sun:
          period: 1.0
          jitter: 0.4
          eclipses: [1216.0, 3345.0]
