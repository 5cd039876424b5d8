# Frozen: every later release must read this file, with the same meaning. Never edit it.
bnfta: 1
name: Every feature
top: NoFlow
time: 1000
time_unit: h
parameters:
  pump_rate: {triangular: [1e-4, 2e-4, 5e-4]}
  doubled: {value: {mul: [2, pump_rate]}, label: Twice the rate}
events:
  NO: 1e-20
  007: {interval: [0.1, 0.2]}
  主泵 A: {rate: pump_rate, label: Main pump, cost: 3}
  A B: {rate: doubled, dormancy: 0.25}
  A_B: {rate: 1e-5, repair_rate: 0.1}
  Seal: &worn {weibull: {shape: 2, scale: 8000}}
  Gasket: {<<: *worn, label: Like the seal}
  Belt: {lognormal: {mu: 8, sigma: 0.5}}
  Shaft: {erlang: {phases: 3, rate: 1e-3}}
  Maintenance: {house: false}
  Filter: {probability: {trapezoidal: [0.1, 0.2, 0.3, 0.4]}}
  Pipe: {lr: {mean: 0.1, left: 0.01, right: 0.02, shape: normal}}
  Wire: {intuitionistic: {inner: [0.2, 0.3, 0.4], outer: [0.1, 0.3, 0.5], heights: [0.8, 1]}}
  Crew: {opinions: {a: rare, b: {triangular: [0.1, 0.2, 0.3]}}}
  Standby: {periodic-test: [1e-4, 720, 360, {time: []}]}
gates:
  NoFlow: {or: [NO, Pumps, Power=off, Bearing, Leak]}
  Pumps: {spare: [主泵 A, A B], cost: 2}
  Vote: {atleast: 2, of: [NO, 007, Seal]}
  Feed: {owa: [NO, Filter, Pipe], orness: 0.7}
  Mix: {owa: [NO, Filter], weights: [0.3, 0.7]}
  All: {and: [NO, 007]}
  None: {nor: [NO, 007]}
  NotAll: {nand: [NO, 007]}
  Odd: {xor: [NO, 007, Wire]}
  Running: {not: Maintenance}
  Held: {inhibit: [Crew, Running]}
  First: {por: [Seal, Belt], exclusive: true}
  Ordered: {pand: [Seal, Belt]}
  Forced: {seq: [Gasket, Shaft], hidden: true}
links:
  - {name: P1, from: Seal, to: Leak, probability: 0.9}
  - {to: Leak, probability: 0.001}
node_events:
  Leak: {label: Coolant leaks, cost: 5}
dependencies:
  - {trigger: Leak, dependents: [主泵 A]}
  - {name: Surge, trigger: Belt, dependents: [A B], probability: 0.5}
mutexes: [[Seal, Belt], {name: Either, members: [Gasket, Belt]}]
nodes:
  Power:
    states: [on, weak, off]
    failed: [off]
    table: [{p: [rest, 0.02, {triangular: [0.001, 0.002, 0.004]}]}]
  Alarm:
    states: [quiet, ringing]
    parents: [Leak]
    table:
      - {given: [failed], p: [rest, 0.9]}
      - {given: {Leak: ok}, p: {ringing: 0.02, quiet: rest}}
  Noise:
    states: [loud, soft, none]
    parents: [Power]
    noisy_max: [{given: {Power: weak}, p: [0.1, 0.2, rest]}, {p: [0, 0.01, rest]}]
  Smoke: {noisy_or: {Wire: 0.5, Power=weak: 0.1, leak: 0.01}}
chains:
  Bearing:
    states: [new, worn, seized]
    initial: new
    failed: [seized]
    transitions:
      - {from: new, to: worn, rate: 1e-4}
      - {from: worn, to: seized, rate: {interval: [1e-3, 3e-3]}}
experts: {a: {weight: 43}, b: {scores: [12, 4, 8]}}
elicitation: {scale: {rare: [0, 0.1, 0.2], often: {interval: [0.6, 0.9]}}, pooling: similarity, beta: 0.4, score: centroid}
