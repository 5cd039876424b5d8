"""Every limit on size, and every constant that trades speed against tightness or memory, with its reason.

None changes an exact answer. A tolerance that is part of a proof or a formula stands beside its code instead,
and the limits on the clock are in `budget`.
"""

# Memory: arrays are worked through in batches, and caches are dropped when they grow.
ENTRIES_AT_ONCE = 1 << 23
TABLE_ENTRIES_AT_ONCE = 1 << 22  # Fewer, where a pass holds several arrays of this size.
KEPT_NODES = 1 << 24  # Of the diagrams that are derived from a BDD.
KEPT_STATES = 3_000_000  # Of CTMCs.
TRANSLATIONS_KEPT = 12
ANALYSES_KEPT = 8  # By the page, for other times and values.
TABS_KEPT = 8
MEMORY_SHARE = 0.5  # Of what is free; the rest is for other programs and for results.

# Refusals; docs/limits.md lists them for users.
MOST_UNFOLDED_INPUTS = 5_000_000
MOST_CONTRACTION_WORK = 2e11  # In table entries, over all passes and lanes: some minutes. A budget replaces it.
MOST_COUNTING_BITS = 1 << 35
MOST_COMMON_CAUSE_EVENTS = 100_000  # In one group.
MOST_PHASES = 30_000
MOST_STATES = 1_000_000
MOST_TRANSITIONS = 20_000_000
MOST_STATE_VALUES = 400_000_000  # States times vertices, which is what the memory grows with.
MOST_HISTORIES = 20_000
MOST_HISTORY_ENTRIES = 100_000_000
MOST_STATES_SHOWN = 500  # As the states of one variable.
MOST_ELIMINATED_STATES = 4_000  # The work of a mean time to failure grows with their cube.
MOST_UNIFORMISATION_WORK = 30_000_000_000  # Steps, times the transitions in each.
MOST_PIVOT_JUMPS = 500  # The rates of all the parts together, times the time between two slices.
MOST_JOINT_PIVOT_JUMPS = 100  # The same with two pivots, whose joint moments grow with it,
MOST_MOMENTS = 25_000  # and with the square of the number of slices.
MOST_MOVES_IN_A_ROW = 400
MOST_SETS_LISTED = 100_000
MOST_DEPENDENT_SETS = 2_000
MOST_DISJOINT_TERMS = 500
MOST_SEQUENCE_WORK = 60_000_000  # Sequences tried, times the vertices in each.
MOST_SEQUENCES_TRIED = 400_000
MOST_SEQUENCES_SOLVED = 400
MOST_UNION_VISITS = 20_000_000  # ZDD nodes, summed over the events, when Fussell-Vesely is asked for by name.
QUICK_UNION_VISITS = 400_000  # And when it is not.
MOST_CASE_ROWS = 5_000_000
MOST_EXPLANATIONS = 1000
MOST_EXPLAINED_LEAVES = 8  # Of one dynamic module, whose states must all be told apart.
MOST_JOINT_STATES = 512  # Of a node to inspect and its parents.
MOST_SIMULATED_STEPS = 2_000_000  # In one history.
MOST_SIMULATED_VERTICES = 2_000_000
MOST_FORCED_ELEMENTS = 500_000  # In all the forced copies of a model that simulated importance needs.

# Choosing a compiler, and building BDDs.
INTERPRETED_STEPS = 30_000  # What the interpreter runs in about the time that LLVM takes to load.
HOPEFUL_STEPS = 1_000_000  # A first try at a BDD. The clock never stops one sooner.
CHEAP_TABLE_ENTRIES = 5_000_000  # In a min-fill order. With fewer, no search or BDD would repay its time.
STEPS_BEFORE_CONTRACTION = 80_000_000  # Logic has so many steps as a BDD before an order is searched for,
PATIENCE_WITH_BDD = 2  # and this many times more if fuzzy bounds or importance would gain from a BDD.
MOST_BINARY_ENTRIES = 20_000  # Of tables, that are worth writing out as gates where a BDD would serve better,
FEW_TABLE_ENTRIES = 2000  # and where it would not, or would be pruned.
BINARY_ENTRIES_PER_SECOND = 1000  # That work cannot be stopped, so it must be seen to fit the time beforehand.
LARGE_MODULE = 200  # In vertices. A smaller one shares the compiler of the part around it.
WIDE_VARIABLE = 256  # With more states than this, a variable makes a slow BDD.
SMALL_MODULE = 10  # No order of so few variables can go badly wrong.
FIRST_RACE_STEPS = 12_000  # The first order runs alone for this long,
RACE_STEPS_PER_INSTRUCTION = 20  # and this much more, so that a large but easy module starts no race.
THREADED_STEPS = 1 << 15  # A shorter turn is not worth a thread.
THREADED_NODES = 1 << 15
LONGEST_TURN = 1 << 21  # Steps between two looks at the clock and the memory.
LARGEST_CACHE = 1 << 22  # A larger computed table misses the processor's caches more than it saves.
FIRST_COLLECTION = 1 << 19  # A smaller manager just grows.
FORCE_ROUNDS = 30
MOST_SET_WORK = 1e9  # One ordering rule compares sets of variables, for each pair of inputs of a gate.
HARD_STEPS = 2_000_000  # A module that takes more is pruned.
STEPS_WORTH_PRUNING = 1000
FIRST_PRUNING_THRESHOLD = 1e-2  # The share of a function's probability that one pruned node may lose,
PRUNING_TIGHTENING = 3.0  # divided by this in each round.
MODULES_EXPLAINED = 30

# Contraction. Its work is counted in table entries that are made and moved.
PRODUCTS_PER_ENTRY = 64  # Multiplications in a matrix product that take as long as one entry.
ENTRIES_PER_ROTATION = 60  # Entries that take as long as one move of the search,
ENTRIES_PER_BDD_STEP = 50  # as one step of a BDD,
ENTRIES_PER_SECOND = 4e8  # and as a second on one core, to tell early whether a budget could be met.
SLICE_ENTRIES = 70_000_000  # In all the tables of one slice. Fewer repeat more work, and more miss the caches.
SMALL_PRODUCT = 512  # Smaller matrices are multiplied in all lanes at once.
SWEEPS_IN_A_ROUND = 1400  # Of annealing, over the whole tree.
MOST_ROTATIONS = 100_000_000  # In all the rounds.
ROTATIONS_IN_A_TURN = 200_000  # Between two looks at the clock.
STALLED_ROUNDS = 5  # The search ends after so many that gain under a tenth.
HOPELESS_EXCESS = 3e3  # A first round gains no more than this factor, and nor do all the others together.
SEARCH_HEAT, POLISHING_HEAT, LAST_HEAT = 0.8, 0.16, 0.13  # A move that multiplies a cost by e^heat passes 1 time in e.
FUZZY_PASSES = 20  # Posteriors of fuzzy logic need about so many contractions to be bounded as well as pruning does.
REMEMBERED_PASSES = 8  # Results are kept for so many sets of numbers,
REMEMBERED_ENTRIES = 100_000  # each no larger than this.

# Bounds over fuzzy inputs.
QUICK_CORNERS = 3e7  # Work, in lanes times cost, up to which corners beat relaxation,
SLOW_CORNERS = 3e9  # and up to which they are tried at all.
MOST_CORNER_GROUPS = 24
MOST_ROW_VERTICES = 1 << 12  # Of one row's simplex.
MOST_VERTICES_RELAXED = 64  # Each takes a relaxation of its own.
MOST_BISECTED = 12  # Halving more unknowns than this closes no gap in time.
SPLITS_IN_A_ROUND = 64
BISECTED_BOXES = 4000  # Without a budget, the boxes to spend on an exact answer,
GAP_WORTH_WAITING = 5e-3  # and the gap that is worth more of them.
RELAXATION_VISITS = 1e8  # Without a budget, the node visits to spend on gaps that are already below 1%.
HEAVY_NODES = 1 << 11  # From this size, branch and bound runs side by side.
SIFTING_VISITS = 3e8  # The node visits to spend on making such a diagram smaller first,
SIFTING_GAIN = 0.9  # in rounds, for as long as each leaves less than this share.
MOST_SIFTED_NODES = 1 << 22  # Sifting needs about 200 bytes for each.
CEILING_NODES = 1000  # On a larger joint diagram, ceilings close wide gaps sooner than branch and bound.
CEILING_STEP = 2.0  # There a gap is cut by this factor at a time,
CORE_LOSS = 0.5  # on a core of the diagram that costs about this share of the gap,
CORNERS_CLIMBED = 30  # and a search for a better corner tries so many.
SEARCH_STARTS = 48
SEARCH_ROUNDS = 200
ASCENT_STEPS = 5  # A gradient climb over table rows has settled by then.
CHILDREN_FIRST_ENTRIES = 300_000  # That order of elimination keeps rows whole, which is tighter but dearer.
BLANKET_ENTRIES = 30_000
MOST_CREDAL_ENTRIES = 1_000_000  # A variable whose tables need more is bounded from its Markov blanket alone.
MOST_POLYTREE_PARENTS = 10  # The work of a table doubles with each, beyond its own size.
FEWEST_SYMBOLS, MOST_SYMBOLS = 32, 512  # Of an affine form. More hardly tighten it.
KEPT_SYMBOL_ENTRIES = 1 << 25
FAINT_INFLUENCE = 4e-3  # On an answer's log-odds. A message with less is bounded as a whole.
CLIMBING_TOGETHER = 16
SETTLED_CLIMB = 1e-3  # A climb ends when a step gains less than this share.
PLANE_ROUNDS = 6  # Of moving the planes towards the extremes.
TIGHT_ENOUGH, NEARLY_TIGHT = 1.05, 1.35  # Times the attained width: not worth those rounds, or the dearer ones after.
CREDAL_ENTRIES_AT_ONCE = 1 << 18  # Few, since the clock is read between batches.
AFFINE_WORK = 2e9  # Entries times symbols, over all the variables and levels.

# Dynamic modules.
LEAVES_WATCHED_TOGETHER = 4  # A module with no more stays small even if all its elements are watched.
MOST_PLAIN_OUTPUTS = 5  # More have too many patterns, so the module takes in their readers,
MOST_GROWN_STATES = 50_000  # if that leaves it this small.
FEWEST_PIVOT_READERS = 6
FEWEST_MODULES_GAINED = 3  # A pivot costs about a hundred solutions of each part.
MOST_UNSPLIT_WORK = 200_000_000  # States times vertices times leaves, up to which a module is left whole.
FEWEST_LEAVES_LUMPED = 5  # A smaller module is explored in less time than it takes to look for symmetry.
SURVEY_WALKS = 20_000  # Enough to show that a module has over `MOST_STATES`.
HISTORIES_PER_STATE = 20  # With more, the states make the smaller network.
MOST_DENSE_STATES = 2_000
SPARSE_WORK = 60_000_000  # In transitions: where loading SciPy pays.
MOST_STATES_BY_LATTICE = 6  # So few have few moves in a row, and a lattice then gives more digits than a grid.
ORDER_WORK = 600_000  # Other orders of dependents are tried until their transitions times vertices add up to this,
MOST_ORDERS = 120  # or they are this many. The reverse order always is.

# Event trees.
HEAVY_TREE_VERTICES = 2_000  # In all the terms of a question. From this size they are compiled side by side.
SEQUENCE_STEPS = 6_000_000  # For the order in which the sequences are written, before any other is tried.
SHARE_FOR_TOTALS = 0.75  # Of the time for fuzzy bounds; the single sequences get what is left.
MOST_TREE_GATES = 100  # With more, gates and slow measures are left out of a sum over trees unless asked for by name.

# Systems in service.
MOST_REPAIR_SLICES = 8  # The times of one question, up to which one may fall within the repair after a proof test.
MOST_TESTS = 200_000  # Up to the time of one integral.
MOST_QUADRATURE_NODES = 3_000_000  # A proof that needs more gives way to an adaptive rule,
MOST_MODULE_NODES = 4_000  # and sooner where each node solves a CTMC,
MOST_ROUGH_NODES = 250  # or integrates a module.
SERVICE_BISECTION_WORK = 1e8  # Without a budget: boxes, times their nodes, times the cost of each.
MOST_TEETH = 500  # In a plot of the saw-tooth,
SAW_TOOTH_TIMES = 240  # which has about this many times, and three at least for each tooth.
UNCERTAINTY_SAMPLES = 10_000
MOST_UNCERTAINTY_VALUES = 100_000_000  # Samples, times the answers that are kept for each.
MOST_SWEEP_POINTS = 10_000

# Time slices.
MOST_SLICES = 5_000_000
MOST_SLICES_LISTED = 500_000
MOST_JOINT_SLICE_STATES = 1 << 18  # Of what one slice passes on to the next.
QUICK_JOINT_SLICE_STATES = 1 << 14  # With more, independent parts are first tried by themselves.
EDGES_PER_FRONTIER_STATE = 100  # In all the layers of one slice, for each joint state allowed.
MOST_SAVED_STATES = 1 << 26  # Joint states times the times asked for, which is what the way back needs.
MOST_JOINT_OUTCOMES = 1 << 12  # Of what the rest of a model reads of one sliced part,
MOST_EARLIER_OUTCOMES = 256  # and before the last time, where each takes a recursion of its own.
MOST_HISTORY_STATES = 1 << 12  # The most probable history takes a square matrix of them,
MOST_HISTORY_WORK = 2_000_000_000  # whose entries are summed over the slices.
MOST_HISTORY_COURSES = 1 << 22  # Where a part of the joint state is hidden: the work on the courses at one moment.
MOST_ROW_COPIES = 8  # The uses of fuzzy rows, over all slices, up to which each is bounded by itself.
MOST_CLIMBERS = 1500  # With more values than this, or a dearer recursion, a search for each one's extremes takes long,
MOST_CLIMBING_COST = 3_000_000
SCATTERED_POINTS = 96  # so all share this many points in each cut,
SCATTERED_WORK = 2_000_000_000  # or fewer, to keep within this many edges.
MOST_STATES_IN_LOGARITHMS = 64  # Of a dynamic module whose histories underflow. The work grows as their fourth power.
MOST_EXPORTED_SLICES = 5000
MOST_PARTICLE_STEPS = 1 << 29  # Histories times slices in one particle filter, which its memory grows with.
ISLANDS = 16  # Independent particle filters, whose scatter gives the error.

# Others.
DEFAULT_SAMPLES = 100_000
CASE_LANES = 512  # In one job.
WIDEST_EXPORTED_GATE = 4  # A wider gate becomes a chain of counters, so that its table stays small.
