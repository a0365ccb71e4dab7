# A starting point for your own vehicle: a gyro, a sun sensor and a magnetometer. Replace every figure.
# docs/sensors.md tells how to choose the bounds, and docs/parameters.md lists all parameters.
# Units are SI, and angles are in radians.
/**:
  ros__parameters:
    model: gyro
    gyro:
      topic: imu
      bound: 0.002
      bias_bound: 0.01

    sensors: [sun, mag]
    sensor:
      sun:
        topic: sun/direction
        bound: 0.01
        reference_model: sun
      mag:
        topic: mag/field
        type: magnetic_field
        bound: 0.05
        reference_topic: mag/reference

    publish_rate: 50.0
    world_frame: world
    body_frame: base_link
