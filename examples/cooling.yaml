# A cooling loop with two pump trains. The values are illustrative stand-ins, not field data.
# `Grid` is a repeated event: it stops pump A, and pump B as well if the diesel does not start.
bnfta: 1
name: Cooling loop
top: NoFlow
time: 1000
time_unit: h

parameters:
  pump_rate: {triangular: [2e-5, 5e-5, 1e-4]}  # one unknown, shared by both pumps

events:
  PumpA: {rate: pump_rate, label: Pump A fails}
  PumpB: {rate: pump_rate, label: Pump B fails}
  Grid: {probability: {triangular: [0.02, 0.04, 0.06]}, label: Grid power lost}
  Diesel: {probability: {triangular: [0.03, 0.05, 0.1]}, label: Diesel does not start}
  Filter: {probability: {trapezoidal: [0.001, 0.002, 0.003, 0.005]}, label: Filter clogged}
  Valve: {probability: 0.0005, label: Outlet valve stuck shut}
  Sensor1: {probability: {triangular: [0.01, 0.015, 0.02]}, label: Sensor 1 reads high}
  Sensor2: {probability: {triangular: [0.01, 0.015, 0.02]}, label: Sensor 2 reads high}
  Sensor3: {probability: {triangular: [0.01, 0.015, 0.02]}, label: Sensor 3 reads high}

gates:
  NoFlow: {or: [Pumps, Filter, Valve, Trip], label: No coolant flow}
  Pumps: {and: [TrainA, TrainB], label: Both trains down}
  TrainA: {or: [PumpA, Grid], label: Train A down}
  TrainB: {or: [PumpB, Blackout], label: Train B down}
  Blackout: {and: [Grid, Diesel], label: No power at all}
  Trip: {atleast: 2, of: [Sensor1, Sensor2, Sensor3], label: Spurious trip}
