# Loss of pressure in the spindle balance circuit of a machining centre, with the rates of Table 2 of
# Li, Huang, Liu, Xiao and Li, "A new fault tree analysis method: fuzzy dynamic fault tree analysis",
# Eksploatacja i Niezawodność 14(3):208-215, 2012.
# The five-state chain is rebuilt from the paper's equations. It lets l4 to l11 act in s1 only, so it gives less than
# hydraulic-tree.yaml.
bnfta: 1
name: Spindle balance circuit, as the published chain
top: Circuit
time: 15000
time_unit: h

parameters:
  l1: {triangular: [0.0425e-6, 0.05e-6, 0.0575e-6]}  # pressure relay
  l2: {triangular: [11.475e-6, 13.5e-6, 15.525e-6]}  # pump
  l3: {triangular: [6.12e-6, 7.2e-6, 8.28e-6]}  # accumulator
  l4: {triangular: [1.275e-6, 1.5e-6, 1.725e-6]}  # tank
  l5: {triangular: [4.25e-6, 5e-6, 5.75e-6]}  # check valve
  l6: {triangular: [0.0068e-6, 0.008e-6, 0.0092e-6]}  # cylinder
  l7: {triangular: [7.225e-6, 8.5e-6, 9.775e-6]}  # shut-off valve 1
  l8: {triangular: [7.225e-6, 8.5e-6, 9.775e-6]}  # shut-off valve 2
  l9: {triangular: [1.819e-6, 2.14e-6, 2.461e-6]}  # relief valve
  l10: {triangular: [4.845e-6, 5.7e-6, 6.555e-6]}  # overflow valve 1
  l11: {triangular: [4.845e-6, 5.7e-6, 6.555e-6]}  # overflow valve 2

chains:
  Circuit:
    label: Too little pressure
    # s1: all work. s2: pump down. s3: relay down, and the pump with it. s4: accumulator down.
    states: [s1, s2, s3, s4, s5]
    initial: s1
    failed: [s5]
    transitions:
      - {from: s1, to: s2, rate: l2}
      - {from: s1, to: s3, rate: l1}
      - {from: s1, to: s4, rate: l3}
      - {from: s1, to: s5, rate: l4}
      - {from: s1, to: s5, rate: l5}
      - {from: s1, to: s5, rate: l6}
      - {from: s1, to: s5, rate: l7}
      - {from: s1, to: s5, rate: l8}
      - {from: s1, to: s5, rate: l9}
      - {from: s1, to: s5, rate: l10}
      - {from: s1, to: s5, rate: l11}
      - {from: s2, to: s3, rate: l1}
      - {from: s2, to: s5, rate: l3}
      - {from: s3, to: s5, rate: l3}
      - {from: s4, to: s5, rate: l1}
      - {from: s4, to: s5, rate: l2}
