# An aircraft's propulsion system: section 5 and Table 1 of Chang, Cheng and Chang, "Reliability assessment of an
# aircraft propulsion system using IFS and OWA tree", Engineering Optimization 40(10):907-921, 2008.
# The paper has the inner height above the outer, which no intuitionistic number allows; here the two are swapped.
# Its three trees share the events. Choose another with --top RO1-series or --top RO1-parallel.
bnfta: 1
name: Aircraft propulsion
top: RO1

events:
  L1:
    label: Left engine fails
    probability:
      intuitionistic: {inner: [0.0009, 0.0012, 0.0015], outer: [0.0004, 0.0012, 0.002], heights: [0.8, 0.9]}
  L2:
    label: Left fuel system delivers nothing
    probability:
      intuitionistic: {inner: [0.0001, 0.0004, 0.0008], outer: [0.00009, 0.0004, 0.0009], heights: [0.9, 1]}
  L3:
    label: Cross-feed fails
    probability:
      intuitionistic: {inner: [0.0004, 0.0007, 0.001], outer: [0.0002, 0.0007, 0.0013], heights: [0.9, 0.9]}
  L4:
    label: Right engine fails
    probability:
      intuitionistic: {inner: [0.0009, 0.0012, 0.0015], outer: [0.0004, 0.0012, 0.002], heights: [0.8, 0.9]}
  L5:
    label: Right fuel system delivers nothing
    probability:
      intuitionistic: {inner: [0.0001, 0.0004, 0.0008], outer: [0.00009, 0.0004, 0.0009], heights: [0.9, 1]}
  L6:
    label: Reserve fuel system delivers nothing
    probability:
      intuitionistic: {inner: [0.0006, 0.0009, 0.0013], outer: [0.0003, 0.0009, 0.0015], heights: [0.8, 0.9]}

gates:
  # The backup supply needs its one, two or three most reliable parts, as the orness weighs them.
  RO1: {and: [RO2, RO3], label: Propulsion lost in flight}
  RO2: {or: [L1, RO4], label: Left engine stops}
  RO3: {or: [L4, RO5], label: Right engine stops}
  RO4: {and: [L2, RO6], label: No fuel for the left engine}
  RO5: {and: [L5, RO7], label: No fuel for the right engine}
  RO6: {owa: [L6, L3, L5], orness: 1, label: No backup supply on the left}
  RO7: {owa: [L6, L3, L2], orness: 1, label: No backup supply on the right}

  # The backup supply needs all three parts.
  RO1-series: {and: [RO2-series, RO3-series], label: Propulsion lost in flight (series)}
  RO2-series: {or: [L1, RO4-series], label: Left engine stops (series)}
  RO3-series: {or: [L4, RO5-series], label: Right engine stops (series)}
  RO4-series: {and: [L2, RO6-series], label: No fuel for the left engine (series)}
  RO5-series: {and: [L5, RO7-series], label: No fuel for the right engine (series)}
  RO6-series: {or: [L6, L3, L5], label: No backup supply on the left (series)}
  RO7-series: {or: [L6, L3, L2], label: No backup supply on the right (series)}

  # Any one part is enough.
  RO1-parallel: {and: [RO2-parallel, RO3-parallel], label: Propulsion lost in flight (parallel)}
  RO2-parallel: {or: [L1, RO4-parallel], label: Left engine stops (parallel)}
  RO3-parallel: {or: [L4, RO5-parallel], label: Right engine stops (parallel)}
  RO4-parallel: {and: [L2, RO6-parallel], label: No fuel for the left engine (parallel)}
  RO5-parallel: {and: [L5, RO7-parallel], label: No fuel for the right engine (parallel)}
  RO6-parallel: {and: [L6, L3, L5], label: No backup supply on the left (parallel)}
  RO7-parallel: {and: [L6, L3, L2], label: No backup supply on the right (parallel)}
