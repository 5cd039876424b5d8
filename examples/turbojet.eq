# Rupture or penetration of a micro turbojet's casing: the equations (1) and Table 1 of
# Ding Shuiting and Bao Mengyao, "Causality diagram based safety analysis of micro turbojet engine", 2011
# (article ID 1005-1120(2011)03-0262-07).
# The table also has P22 = 0.9, which no equation uses, so B2 leads to X2 for certain.
top = T

T = X1 ∪ X4
X1 = X3 ∪ X2
X2 = P12 B1 ∪ B2
X3 = B3 ∪ B4 ∪ B5 ∪ P63 B6
X4 = X8 ∪ X5 ∪ B10 ∪ X6
X5 = B7 ∪ B8
X6 = X7 B9
X7 = P67 B6 ∪ P17 B1 ∪ P27 B2 ∪ P117 B11 ∪ B12 ∪ B13
X8 = P68 B6 ∪ P18 B1 ∪ P28 B2 ∪ P118 B11

B1 = 0.00231  # Fatigue rupture
B2 = 0.00154  # Creep rupture
B3 = 0.00193  # Casing overstressed by a manufacturing defect
B4 = 0.00231  # Rubbing from a small radial clearance
B5 = 0.00193  # Casing overstressed by manoeuvres
B6 = 0.00193  # Steep local temperature gradient
B7 = 0.00077  # Bearing starved of oil
B8 = 0.0027  # Hot gas overheats the bearing
B9 = 0.00154  # Fragment has the energy to penetrate
B10 = 0.00231  # Manufacturing defect
B11 = 0.00077  # Rotor overspeed
B12 = 0.00116  # Blade overheated
B13 = 0.00039  # Blade root ruptures

P12 = 0.9
P63 = 0.7
P67 = 0.6
P17 = 0.8
P27 = 0.8
P117 = 0.9
P68 = 0.7
P18 = 0.7
P28 = 0.7
P118 = 0.9
