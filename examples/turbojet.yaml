# Rupture or penetration of a micro turbojet's casing: the equations (1) and Table 1 of
# Ding Shuiting and Bao Mengyao, "Causality diagram based safety analysis of micro turbojet engine", 2011
# (article ID 1005-1120(2011)03-0262-07).
# The table also has P22 = 0.9, which no equation uses, so B2 leads to X2 for certain.
bnfta: 1
name: Micro turbojet casing
top: T

events:
  B1: {probability: 0.00231, label: Fatigue rupture}
  B2: {probability: 0.00154, label: Creep rupture}
  B3: {probability: 0.00193, label: Casing overstressed by a manufacturing defect}
  B4: {probability: 0.00231, label: Rubbing from a small radial clearance}
  B5: {probability: 0.00193, label: Casing overstressed by manoeuvres}
  B6: {probability: 0.00193, label: Steep local temperature gradient}
  B7: {probability: 0.00077, label: Bearing starved of oil}
  B8: {probability: 0.0027, label: Hot gas overheats the bearing}
  B9: {probability: 0.00154, label: Fragment has the energy to penetrate}
  B10: {probability: 0.00231, label: Manufacturing defect}
  B11: {probability: 0.00077, label: Rotor overspeed}
  B12: {probability: 0.00116, label: Blade overheated}
  B13: {probability: 0.00039, label: Blade root ruptures}

gates:
  T: {or: [X1, X4], label: Turbine casing ruptured or penetrated}
  X1: {or: [X3, X2], label: Casing bursts}
  X4: {or: [X8, X5, B10, X6], label: Uncontained rotor bursts the casing}
  X5: {or: [B7, B8], label: Bearing fails}
  X6: {and: [X7, B9], label: Fragment punctures the casing}

# X2: material strength exceeded. X3: stress rises. X7: the disk sheds a fragment. X8: disk or shaft fails.
links:
  - {name: P12, from: B1, to: X2, probability: 0.9}
  - {from: B2, to: X2, probability: 1}
  - {from: B3, to: X3, probability: 1}
  - {from: B4, to: X3, probability: 1}
  - {from: B5, to: X3, probability: 1}
  - {name: P63, from: B6, to: X3, probability: 0.7}
  - {name: P67, from: B6, to: X7, probability: 0.6}
  - {name: P17, from: B1, to: X7, probability: 0.8}
  - {name: P27, from: B2, to: X7, probability: 0.8}
  - {name: P117, from: B11, to: X7, probability: 0.9}
  - {from: B12, to: X7, probability: 1}
  - {from: B13, to: X7, probability: 1}
  - {name: P68, from: B6, to: X8, probability: 0.7}
  - {name: P18, from: B1, to: X8, probability: 0.7}
  - {name: P28, from: B2, to: X8, probability: 0.7}
  - {name: P118, from: B11, to: X8, probability: 0.9}
