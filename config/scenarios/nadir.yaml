# A satellite that holds its attitude in the orbital frame, and sends only a raw magnetometer.
/**:
  ros__parameters:
    orbit:
      tle:
        - "1 99999U          26073.20833333  .00000000  00000-0  20000-3 0    06"
        - "2 99999  97.5000  24.3388 0024455 256.6290 292.7215 15.26230072    02"
      position_bound: 1000.0
    body:
      held_in: orbit
      held_bound: 0.01
    initial:
      time: 1773478800.0  # 14 March 2026, 09:00 UTC
    sensors: [mag]
    sensor:
      mag:
        reference_model: igrf
        bound: 0.005  # 0.3 deg, for the mount
        bias_bound: 1.0e-5
        scale_bound: 0.05
        field_bound: 3.0e-7
        field_noise: 1.5e-7
    simulation:
      duration: 11400.0
      speed: 600.0
      vary: true
      sensor:
        mag: {period: 10.0, mount_error: 0.8}
