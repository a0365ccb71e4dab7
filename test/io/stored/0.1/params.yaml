/**:
  ros__parameters:
    model: gyro
    gyro: {bound: 0.000349066, bias_bound: 0.00872665}
    initial: {time: 0.0, rate_bound: 0.1}
    sensors: [sun, mag]
    sensor:
      sun:
        bound: 0.00872665
        reference: [0.48, -0.6, -0.64]
      mag:
        bound: 0.0349066
        mount_xyzw: [0.5, 0.5, 0.5, 0.5]
