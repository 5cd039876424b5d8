# Uncontained failure of an aero-engine rotor: section 3.2 and Table 1 of Li, Huang, Zhu, Liu and Xiao,
# "An application of fuzzy fault tree analysis to uncontained events of an aero-engine rotor", 2012.
# Each number has the membership 0.1 at 50% from its mean. A cusp never falls to 0, so ask for --alpha 0.1,1.
bnfta: 1
name: Uncontained rotor failure
top: T

events:
  x1:
    label: Fan blade high-cycle fatigue
    probability: {lr: {mean: 1e-5, left: 5.56e-7, right: 5.56e-7, shape: cusp}}
  x2:
    label: Fan blade low-cycle fatigue
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x3:
    label: Fan blade of the wrong material
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x4:
    label: Fan blade overloaded
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x5:
    label: Fan blade badly machined
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x6:
    label: Fan blade corroded
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x7:
    label: Fan blade material flawed
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x8:
    label: Foreign object ingested
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x9:
    label: Fan or compressor part high-cycle fatigue
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x10:
    label: Fan or compressor part low-cycle fatigue
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x11:
    label: Fan or compressor part of the wrong material
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x12:
    label: Fan or compressor part overloaded
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x13:
    label: Fan or compressor part badly machined
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x14:
    label: Fan or compressor part material flawed
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x15:
    label: Turbine part high-cycle fatigue
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x16:
    label: Turbine part low-cycle fatigue
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x17:
    label: Turbine part creep
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x18:
    label: Turbine part of the wrong material
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x19:
    label: Turbine part overloaded
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x20:
    label: Turbine part badly machined
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x21:
    label: Turbine part overheated locally
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}
  x22:
    label: Turbine part material flawed
    probability: {lr: {mean: 1e-6, left: 5.56e-8, right: 5.56e-8, shape: cusp}}

gates:
  T: {or: [M1, M2, M3, M4], label: Rotor debris is not contained}
  M1: {or: [M5, M6, M7, M8]}
  M2: {or: [M9, M10, M11, M12]}
  M3: {or: [M13, M14]}
  M4: {or: [M15, M16]}
  M5: {or: [x1, x2, x3, x4, x5, x6, x7, x8], label: First-stage fan blade breaks}
  M6: {or: [x9, x10, x11, x12, x13, x14]}
  M7: {or: [x9, x10, x11, x12, x13, x14]}
  M8: {or: [x9, x10, x11, x12, x13, x14]}
  M9: {or: [x9, x10, x11, x12, x13, x14]}
  M10: {or: [x9, x10, x11, x12, x13, x14]}
  M11: {or: [x9, x10, x11, x12, x13, x14]}
  M12: {or: [x9, x10, x11, x12, x13, x14]}
  M13: {or: [x15, x16, x17, x18, x19, x20, x21, x22]}
  M14: {or: [x15, x16, x17, x18, x19, x20, x21, x22]}
  M15: {or: [x15, x16, x17, x18, x19, x20, x21, x22]}
  M16: {or: [x15, x16, x17, x18, x19, x20, x21, x22]}
