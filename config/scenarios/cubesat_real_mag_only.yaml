# A 6U CubeSat tumbling at 2 deg/s, with a raw magnetometer and nothing else.
/**:
  ros__parameters:
    orbit:
      tle:
        - "1 99999U          26073.20833333  .00000000  00000-0  20000-3 0    06"
        - "2 99999  51.6000 101.0964 0034753  29.7810 349.1177 15.26880863    08"
      position_bound: 5000.0
    body:
      inertia: [0.0633, 0.0042, -0.0068, 0.0042, 0.1003, -0.0012, -0.0068, -0.0012, 0.1312]
      inertia_scale_bound: 0.05
      dipole_bound: 0.05
      torque_bound: 2.0e-7
    potential:
      type: gravity_gradient
    initial:
      time: 1773478800.0  # 14 March 2026, 09:00 UTC
      rate_bound: 0.0698132  # 4 deg/s
    sensors: [mag]
    sensor:
      mag:
        reference_model: igrf
        mount_xyzw: [0.5, 0.5, 0.5, 0.5]
        bound: 0.0035  # 0.2 deg, for the mount
        bias_bound: 5.0e-6
        scale_bound: 0.03
        field_bound: 2.0e-7
        field_noise: 5.0e-8
    simulation:
      duration: 5400.0
      speed: 300.0
      vary: true
      initial_offset: 0.5  # 2 deg/s
      drag: 0.3
      sunlit_dipole: 0.6
      disturbance_rate: 0.002
      sensor:
        mag:
          period: 2.0
          mount_error: 0.8
