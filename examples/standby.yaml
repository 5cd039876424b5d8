# A dynamic fault tree: two duty pumps share one warm spare. The values are illustrative stand-ins, not field data.
bnfta: 1
name: Feedwater with a shared standby pump
top: NoFeed
time: 1000
time_unit: h

parameters:
  pump_rate: {triangular: [1e-4, 2e-4, 4e-4]}

events:
  PumpA: {rate: pump_rate, label: Duty pump A fails}
  PumpB: {rate: pump_rate, label: Duty pump B fails}
  Spare: {rate: 3e-4, dormancy: 0.2, label: Standby pump fails}
  Bus: {rate: 2e-5, label: Standby bus lost}
  Switch: {rate: 5e-5, label: Changeover switch fails}
  Controller: {rate: 2e-4, label: Main controller fails}

gates:
  NoFeed: {or: [LineA, LineB, NoControl], label: Feedwater lost}
  LineA: {spare: [PumpA, Spare], label: Line A has no pump}
  LineB: {spare: [PumpB, Spare], label: Line B has no pump}
  NoControl: {pand: [Switch, Controller], label: Switch fails before it is needed}

dependencies:
  - {trigger: Bus, dependents: [Spare]}
