# A 6U CubeSat with magnetorquers and reaction wheels, for the example controller. It starts in a tumble, in
# sunlight, and the eclipse comes once it points at nadir.
/**:
  ros__parameters:
    orbit:
      tle:
        - "1 99999U          26073.20833333  .00000000  00000-0  20000-3 0    06"
        - "2 99999  97.5000  24.3388 0024455 256.6290 292.7215 15.26230072    02"
      position_bound: 5000.0
    body:
      inertia: [0.0633, 0.0042, -0.0068, 0.0042, 0.1003, -0.0012, -0.0068, -0.0012, 0.1312]
      inertia_scale_bound: 0.05
      dipole_bound: 0.05
      torque_bound: 2.0e-7
    potential:
      type: gravity_gradient
    wheels:
      bound: 2.0e-6
      torque_bound: 0.001
    dipole:
      scale_bound: 0.05
    initial:
      rate_bound: 0.0872665  # 5 deg/s
    sensors: [sun, mag]
    sensor:
      sun:
        reference_model: sun
        bound: 0.0055  # 0.3 deg, for the mount and the Earth's light
        noise: 0.00175  # 0.1 deg
      mag:
        reference_model: igrf
        mount_xyzw: [0.5, 0.5, 0.5, 0.5]
        bound: 0.0035  # 0.2 deg, for the mount
        bias_bound: 5.0e-6
        scale_bound: 0.03
        field_bound: 2.0e-7
        field_noise: 5.0e-8
    publish_rate: 1.0
    publish_orbit: true
    covariance: estimate
    simulation:
      start: 1773477000  # 14 March 2026, 08:30 UTC
      duration: 6000.0
      speed: 200.0
      initial_offset: 0.6  # 3 deg/s
      drag: 0.3
      sunlit_dipole: 0.6
      disturbance_rate: 0.002
      wheels:
        rate: 0.0174533  # for a run without the controller
        period: 2.0
      magnetorquers:
        dipole: 0.5
        period: 2.0
      sensor:
        sun:
          period: 2.0
          mount_error: 0.6
          albedo: 0.2
        mag:
          period: 2.0
          mount_error: 0.8
