# The numerical example of Lee, Leok, McClamroch and Sanyal, "Global Attitude Estimation using Single
# Direction Measurements". Its units make the orbit rate 1.
/**:
  ros__parameters:
    body:
      inertia: [1.0, 2.8, 2.0]
    potential:
      type: gravity_gradient
      orbit_rate: 1.0
      orbit_normal: [0.0, 1.0, 0.0]
      orbit_radial: [0.0, 0.0, 1.0]
      epoch: 0.0
    sensors: [star]
    sensor:
      star:
        bound: 0.003490658503988659  # 0.2 deg
    initial:
      time: 0.0
      attitude_xyzw: [0.0, 0.0, 0.0, 1.0]
      rate: [2.12, 0.55, -0.89]
      shape: [2.28, 2.28, 2.28, 0.82, 0.82, 0.82]
    simulation:
      attitude_xyzw: [0.0, 0.0, 0.3826834323650898, 0.9238795325112867]  # 45 deg about z
      rate: [2.32, 0.45, -0.59]
      duration: 1.5707963267948966  # a quarter of an orbit
      speed: 0.1
      sensor:
        star:
          period: 0.07853981633974483  # twenty measurements
          source: adaptive
          directions: [1.0, 0.0, 0.0,  0.0, 1.0, 0.0,  0.0, 0.0, 1.0,
                       0.7071, 0.7071, 0.0,  -0.7071, 0.7071, 0.0,
                       0.5, 0.5, 0.7071,  -0.5, 0.5, 0.7071]
