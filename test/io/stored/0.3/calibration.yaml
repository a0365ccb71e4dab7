# The constants learned from the stamps 1773478802.000 to 1773478824.000 s. Give this file as a further
# --params, after the one that it was made with. Each bound is proven around the value beside it, if the
# bounds of that run held. Widen a bound by what its constant may have drifted since the last stamp.
/**:
  ros__parameters:
    body:
      # kg m²
      inertia: [0.04231354079883531, -4.349979448294993e-06, -0.001096471848806622, -4.349979448294993e-06, 0.04492613650113815, 0.0013566344695163338, -0.001096471848806622, 0.0013566344695163338, 0.008204142787812084]
      inertia_scale_bound: 0.05993863071932473  # it was 0.05
      dipole: [0.01327471463819241, 0.009306579725263553, -0.0015567926459905523]  # A m²
      dipole_bound: 0.06628662274413906  # A m²; it was 0.05
    sensor:
      mag:
        bias: [5.465540895334074e-06, -9.137857425123336e-07, 6.138908546305602e-06]  # T
        bias_bound: 1.8270026608414222e-05  # T; it was 1e-05
        scale: [0.018698789909216584, -0.014141413544022065, 0.017691617237519584, -0.014141413544022065, -0.013522536794388973, 0.00015650313716796048, 0.017691617237519584, 0.00015650313716796048, 0.009895460935541056]
        scale_bound: 0.08514212939027556  # it was 0.05
      px:
        normal: [0.9999990306611222, -0.0010006970268547095, 0.0009681333980658844]
        bound: 0.03139236423260926  # rad; it was 0.03
        gain: 827.3903300724957  # it was 800
        gain_bound: 0.2264835875510739  # it was 0.2
        dark: 3.9498920681067218  # it was 0
        dark_bound: 18.949892087056615  # it was 15
      py:
        normal: [-0.00020067943612199688, 0.9999992130258245, 0.0012384165275083291]
        bound: 0.031254571096383695  # rad; it was 0.03
        gain: 973.1959637696737  # it was 800
        gain_bound: 0.3423729408126966  # it was 0.2
        dark: 0.6921621227501831  # it was 0
        dark_bound: 15.692162138442347  # it was 15
      pz:
        normal: [-0.011023189480073388, -0.008534608070177904, 0.9999028201574265]
        bound: 0.04394140718965179  # rad; it was 0.03
        gain: 841.0209592723596  # it was 800
        gain_bound: 0.239020154322077  # it was 0.2
        dark: 1.0284121938263457  # it was 0
        dark_bound: 16.028412209854757  # it was 15
      mx:
        normal: [-0.9999964322558187, 0.0024475796916142495, 0.001069966956069024]
        bound: 0.03267123431771954  # rad; it was 0.03
        gain: 689.138893359769  # it was 800
        gain_bound: 0.3930428387092754  # it was 0.2
        dark: 0.18339735358477546  # it was 0
        dark_bound: 15.183397368768174  # it was 15
      my:
        normal: [-0.002358946968504367, -0.9999967293781288, -0.0009882318782348058]
        bound: 0.03255758625945235  # rad; it was 0.03
        gain: 768.2351642995151  # it was 800
        gain_bound: 0.24961736302073997  # it was 0.2
        dark: -8.738064542930868  # it was 0
        dark_bound: 23.738064566668935  # it was 15
      mz:
        normal: [0.0, 0.0, -1.0]
        bound: 0.03000000003  # rad; it was 0.03
        gain: 800.0  # it was 800
        gain_bound: 0.20000000020000003  # it was 0.2
        dark: 0.0  # it was 0
        dark_bound: 15.000000015000001  # it was 15
    clock:
      offset: 0.06287363064648081  # s; it was 0
      offset_bound: 2.062873632709355  # s; it was 2
