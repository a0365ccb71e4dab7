# The paper's body from an unknown attitude, with its seven directions taken in turn.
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
      rate: [2.12, 0.55, -0.89]
      rate_bound: 0.9
    simulation:
      duration: 1.5707963267948966  # a quarter of an orbit
      speed: 0.1
      sensor:
        star:
          period: 0.07853981633974483  # twenty measurements
          source: cycle
          directions: [1.0, 0.0, 0.0,  0.0, 1.0, 0.0,  0.0, 0.0, 1.0,
                       0.7071, 0.7071, 0.0,  -0.7071, 0.7071, 0.0,
                       0.5, 0.5, 0.7071,  -0.5, 0.5, 0.7071]
