# Bird strike at an airport: equation (1) and section 2.3 of Zhu, Huang and Chang, "Application of the fuzzy fault
# tree analysis method to airport environment security".
# Only the tree, the four weights and the opinions on X24 are published. EVERY OTHER VALUE IS A STAND-IN, so the
# probability of T says nothing about real airports.
bnfta: 1
name: Bird strike (all values but X24 are stand-ins)
top: T

experts: {a: {weight: 0.2857}, b: {weight: 0.2667}, c: {weight: 0.2381}, d: {weight: 0.2095}}
elicitation: {scale: seven-term, pooling: weighted, score: left-right}

gates:
  T: {and: [A1, A2, A3], label: Bird strike}
  A1: {or: [X1, X2, X3, X4, X5, X6], label: Aircraft in one of six height bands}
  A2: {or: [X7, X8, X9, X10, X11, X12, X13, X14, X15, X16], label: Birds of one of ten classes}
  A3:
    label: One of 43 further factors
    or: [X17, X18, X19, X20, X21, X22, X23, X24, X25, X26, X27, X28, X29, X30, X31, X32, X33, X34, X35, X36,
         X37, X38, X39, X40, X41, X42, X43, X44, X45, X46, X47, X48, X49, X50, X51, X52, X53, X54, X55, X56,
         X57, X58, X59]

events:
  X24:
    label: Landfill attracts birds
    probability: {opinions: {a: high, b: very high, c: high, d: fairly high}}
  X1: {probability: 0.01, label: Stand-in}
  X2: {probability: 0.01, label: Stand-in}
  X3: {probability: 0.01, label: Stand-in}
  X4: {probability: 0.01, label: Stand-in}
  X5: {probability: 0.01, label: Stand-in}
  X6: {probability: 0.01, label: Stand-in}
  X7: {probability: 0.01, label: Stand-in}
  X8: {probability: 0.01, label: Stand-in}
  X9: {probability: 0.01, label: Stand-in}
  X10: {probability: 0.01, label: Stand-in}
  X11: {probability: 0.01, label: Stand-in}
  X12: {probability: 0.01, label: Stand-in}
  X13: {probability: 0.01, label: Stand-in}
  X14: {probability: 0.01, label: Stand-in}
  X15: {probability: 0.01, label: Stand-in}
  X16: {probability: 0.01, label: Stand-in}
  X17: {probability: 0.01, label: Stand-in}
  X18: {probability: 0.01, label: Stand-in}
  X19: {probability: 0.01, label: Stand-in}
  X20: {probability: 0.01, label: Stand-in}
  X21: {probability: 0.01, label: Stand-in}
  X22: {probability: 0.01, label: Stand-in}
  X23: {probability: 0.01, label: Stand-in}
  X25: {probability: 0.01, label: Stand-in}
  X26: {probability: 0.01, label: Stand-in}
  X27: {probability: 0.01, label: Stand-in}
  X28: {probability: 0.01, label: Stand-in}
  X29: {probability: 0.01, label: Stand-in}
  X30: {probability: 0.01, label: Stand-in}
  X31: {probability: 0.01, label: Stand-in}
  X32: {probability: 0.01, label: Stand-in}
  X33: {probability: 0.01, label: Stand-in}
  X34: {probability: 0.01, label: Stand-in}
  X35: {probability: 0.01, label: Stand-in}
  X36: {probability: 0.01, label: Stand-in}
  X37: {probability: 0.01, label: Stand-in}
  X38: {probability: 0.01, label: Stand-in}
  X39: {probability: 0.01, label: Stand-in}
  X40: {probability: 0.01, label: Stand-in}
  X41: {probability: 0.01, label: Stand-in}
  X42: {probability: 0.01, label: Stand-in}
  X43: {probability: 0.01, label: Stand-in}
  X44: {probability: 0.01, label: Stand-in}
  X45: {probability: 0.01, label: Stand-in}
  X46: {probability: 0.01, label: Stand-in}
  X47: {probability: 0.01, label: Stand-in}
  X48: {probability: 0.01, label: Stand-in}
  X49: {probability: 0.01, label: Stand-in}
  X50: {probability: 0.01, label: Stand-in}
  X51: {probability: 0.01, label: Stand-in}
  X52: {probability: 0.01, label: Stand-in}
  X53: {probability: 0.01, label: Stand-in}
  X54: {probability: 0.01, label: Stand-in}
  X55: {probability: 0.01, label: Stand-in}
  X56: {probability: 0.01, label: Stand-in}
  X57: {probability: 0.01, label: Stand-in}
  X58: {probability: 0.01, label: Stand-in}
  X59: {probability: 0.01, label: Stand-in}
