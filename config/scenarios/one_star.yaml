# A small satellite tumbling at 2 deg/s from an unknown attitude. It sees one star at a time.
/**:
  ros__parameters:
    body:
      inertia: [1.12, -0.05, 0.17, -0.05, 1.69, -0.03, 0.17, -0.03, 2.24]
      torque_bound: 1.0e-7
    potential:
      type: gravity_gradient
      orbit_rate: 0.0011015  # 520 km up
      orbit_normal: [0.0, -0.8, 0.6]
      orbit_radial: [1.0, 0.0, 0.0]
      epoch: 0.0
    initial:
      time: 0.0
      rate_bound: 0.0872665  # 5 deg/s
    sensors: [star]
    sensor:
      star:
        bound: 0.000872665  # 0.05 deg
    simulation:
      duration: 600.0
      speed: 40.0
      vary: true
      initial_offset: 0.4  # 2 deg/s
      edge_share: 0.2
      tick: 0.02
      sensor:
        star:
          period: 1.0
          jitter: 0.4
