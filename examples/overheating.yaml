# A causality diagram with a loop and an imperfect sensor. The values are illustrative stand-ins, not field data.
# Heat spoils the oil, poor oil raises friction, and friction makes heat. The loop never starts by itself.
bnfta: 1
name: Overheating bearing
top: Seizure

events:
  OilLeak: {probability: {triangular: [0.01, 0.02, 0.04]}, label: Oil leak}
  Misalignment: {probability: {triangular: [0.02, 0.03, 0.05]}, label: Shaft misaligned}
  FanStopped: {probability: 0.01, label: Cooling fan stopped}

links:
  - {from: OilLeak, to: PoorOil, probability: 0.9}
  - {from: Misalignment, to: Friction, probability: {triangular: [0.3, 0.5, 0.6]}}
  - {from: FanStopped, to: Heat, probability: 0.8}
  - {from: PoorOil, to: Friction, probability: 0.7}
  - {from: Friction, to: Heat, probability: 0.9}
  - {name: Breakdown, from: Heat, to: PoorOil, probability: {interval: [0.3, 0.5]}, label: Heat breaks the oil down}
  - {to: Heat, probability: 0.001}  # causes that are not modelled

gates:
  Seizure: {and: [Heat, PoorOil], label: Bearing seizes}

nodes:
  Alarm:
    label: Temperature alarm
    states: [quiet, ringing]
    parents: [Heat]
    table:
      - {given: [failed], p: [rest, {triangular: [0.85, 0.95, 0.99]}]}
      - {given: [ok], p: [rest, 0.01]}
