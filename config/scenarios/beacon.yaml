# A 3U at 5 deg/s that sends a gyro, a raw magnetometer and six photodiodes once a minute.
/**:
  ros__parameters:
    model: both
    orbit:
      tle:
        - "1 99999U          26073.20833333  .00000000  00000-0  20000-3 0    06"
        - "2 99999  97.5000  24.3388 0024455 256.6290 292.7215 15.26230072    02"
      position_bound: 5000.0
    body:
      inertia: [0.0421, -0.0003, -0.0011, -0.0003, 0.0452, 0.0014, -0.0011, 0.0014, 0.0082]
      inertia_scale_bound: 0.05
      dipole_bound: 0.05
      torque_bound: 2.0e-7
    potential:
      type: gravity_gradient
    gyro:
      bound: 2.0e-5
      noise: 5.0e-4  # 0.03 deg/s
      scale_bound: 0.01
      bias_bound: 0.0175  # 1 deg/s
      bias_drift_bound: 2.0e-8
    initial:
      time: 1773478800.0  # 14 March 2026, 09:00 UTC
      rate_bound: 0.174533  # 10 deg/s
    sensors: [mag, px, py, pz, mx, my, mz]
    sensor:
      mag:
        reference_model: igrf
        bound: 0.005  # 0.3 deg, for the mount
        bias_bound: 1.0e-5
        scale_bound: 0.05
        field_bound: 3.0e-7
        field_noise: 1.5e-7
      px: {normal: [1.0, 0.0, 0.0], bound: 0.03, gain: 800.0, gain_bound: 0.2, dark_bound: 15.0,
           saturation: 1023.0, reading_bound: 0.06, reading_noise: 0.004}
      py: {normal: [0.0, 1.0, 0.0], bound: 0.03, gain: 800.0, gain_bound: 0.2, dark_bound: 15.0,
           saturation: 1023.0, reading_bound: 0.06, reading_noise: 0.004}
      pz: {normal: [0.0, 0.0, 1.0], bound: 0.03, gain: 800.0, gain_bound: 0.2, dark_bound: 15.0,
           saturation: 1023.0, reading_bound: 0.06, reading_noise: 0.004}
      mx: {normal: [-1.0, 0.0, 0.0], bound: 0.03, gain: 800.0, gain_bound: 0.2, dark_bound: 15.0,
           saturation: 1023.0, reading_bound: 0.06, reading_noise: 0.004}
      my: {normal: [0.0, -1.0, 0.0], bound: 0.03, gain: 800.0, gain_bound: 0.2, dark_bound: 15.0,
           saturation: 1023.0, reading_bound: 0.06, reading_noise: 0.004}
      mz: {normal: [0.0, 0.0, -1.0], bound: 0.03, gain: 800.0, gain_bound: 0.2, dark_bound: 15.0,
           saturation: 1023.0, reading_bound: 0.06, reading_noise: 0.004}
    simulation:
      duration: 10800.0
      speed: 600.0
      vary: true
      initial_offset: 0.5  # 5 deg/s
      drag: 0.3
      sunlit_dipole: 0.6
      disturbance_rate: 0.002
      gyro:
        period: 60.0
      sensor:
        mag: {period: 60.0, mount_error: 0.8}
        px: {period: 60.0}
        py: {period: 60.0}
        pz: {period: 60.0}
        mx: {period: 60.0}
        my: {period: 60.0}
        mz: {period: 60.0}
