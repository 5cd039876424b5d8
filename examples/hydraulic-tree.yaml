# Loss of pressure in the spindle balance circuit of a machining centre, with the rates of Table 2 of
# Li, Huang, Liu, Xiao and Li, "A new fault tree analysis method: fuzzy dynamic fault tree analysis",
# Eksploatacja i Niezawodność 14(3):208-215, 2012.
# The tree is rebuilt from the paper's text and equations. hydraulic-chain.yaml has the chain that the paper solves.
bnfta: 1
name: Spindle balance circuit, as a tree
top: T
time: 15000
time_unit: h

events:
  x1: {rate: {triangular: [0.0425e-6, 0.05e-6, 0.0575e-6]}, label: Pressure relay fails}
  x2: {rate: {triangular: [11.475e-6, 13.5e-6, 15.525e-6]}, label: Pump fails}
  x3: {rate: {triangular: [6.12e-6, 7.2e-6, 8.28e-6]}, label: Accumulator fails}
  x4: {rate: {triangular: [1.275e-6, 1.5e-6, 1.725e-6]}, label: Tank fails}
  x5: {rate: {triangular: [4.25e-6, 5e-6, 5.75e-6]}, label: Check valve fails}
  x6: {rate: {triangular: [0.0068e-6, 0.008e-6, 0.0092e-6]}, label: Cylinder fails}
  x7: {rate: {triangular: [7.225e-6, 8.5e-6, 9.775e-6]}, label: Shut-off valve 1 fails}
  x8: {rate: {triangular: [7.225e-6, 8.5e-6, 9.775e-6]}, label: Shut-off valve 2 fails}
  x9: {rate: {triangular: [1.819e-6, 2.14e-6, 2.461e-6]}, label: Relief valve fails}
  x10: {rate: {triangular: [4.845e-6, 5.7e-6, 6.555e-6]}, label: Overflow valve 1 fails}
  x11: {rate: {triangular: [4.845e-6, 5.7e-6, 6.555e-6]}, label: Overflow valve 2 fails}

gates:
  T: {or: [M1, M2], label: Too little pressure}
  M1: {and: [x2, x3], label: No source of pressure}
  M2: {or: [x4, x5, x6, x7, x8, x9, x10, x11], label: A single-point failure}

dependencies:
  - {trigger: x1, dependents: [x2]}
