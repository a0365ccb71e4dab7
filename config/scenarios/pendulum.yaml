# A 3-D pendulum on a spherical bearing, let go from an unknown attitude.
# A camera on it sees three beacons, one at a time.
/**:
  ros__parameters:
    body:
      inertia: [0.13, 0.28, 0.17]  # about the pivot
      torque_bound: 1.0e-4  # friction
    potential:
      type: pendulum
      mass: 1.0
      center_of_mass: [0.0, 0.0, -0.03]
    initial:
      time: 0.0
      rate_bound: 1.0
    sensors: [camera]
    sensor:
      camera:
        bound: 0.00349066  # 0.2 deg
    simulation:
      duration: 15.0
      sensor:
        camera:
          period: 0.05
          jitter: 0.2
          source: cycle
          directions: [1.0, 0.0, 0.5,  -0.5, 0.9, 0.5,  -0.5, -0.9, 0.5]
