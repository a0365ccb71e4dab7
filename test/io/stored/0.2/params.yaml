/**:
  ros__parameters:
    orbit:
      tle: [1 99999U          26073.20833333  .00000000  00000-0  20000-3 0    06, 2 99999  97.5000  24.3388 0024455 256.6290 292.7215 15.26230072    02]
      position_bound: 5000.0
    body:
      inertia: [0.0633, 0.0042, -0.0068, 0.0042, 0.1003, -0.0012, -0.0068, -0.0012, 0.1312]
      inertia_scale_bound: 0.05
      dipole_bound: 0.05
      torque_bound: 2.0e-07
    potential: {type: gravity_gradient}
    wheels: {bound: 2.0e-06, torque_bound: 0.001}
    initial: {time: 1773478800.0, rate_bound: 0.0349066}
    sensors: [sun, mag]
    sensor:
      sun: {reference_model: sun, bound: 0.0055, noise: 0.00175}
      mag:
        reference_model: igrf
        mount_xyzw: [0.5, 0.5, 0.5, 0.5]
        bound: 0.0035
        bias_bound: 5.0e-06
        scale_bound: 0.03
        field_bound: 2.0e-07
        field_noise: 5.0e-08
