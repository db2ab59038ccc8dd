"""The main limits on the size of a question, a config and a file. The manual gives them by topic.

This is not every number past which a call refuses. An algorithm keeps its own caps on iterations,
digits and work beside its code, as `paper` and `spectral` do their largest M and state.
"""

from contextvars import ContextVar

STATE = 10**12  # the largest n that can be asked for or started from
VALUES = 10**8  # times x states in one call
TRUNCATION = 2**20  # states held at once
BAND = 10**8  # entries of a band matrix: states held at once, times the span of the jumps
EDGES = 10**7  # of uniformization: states held at once, times the kinds of jump
FORMULA_LENGTH = 1000
FORMULA_DEPTH = 100
DEGREE = 16  # of a polynomial rate, and the molecules in a reaction
STEP = 1000  # the longest jump
SPECIES, REACTIONS = 12, 200  # of a network
NETWORK_BYTES = 1.6e9  # for the states of a network that are held at once, or for their factors
SCHEDULE = 10**5  # changes of one parameter
SPANS = 30_000  # switches and swings of the rates, in a closed form
PANELS = 200_000  # of its quadrature, which has one at least for each time
FOCK_M = 5001
LISTED_STATES = 10**6  # in a target; they are read one by one
LISTED_RUNS = 200  # of consecutive states in that list; each is a term of a formula
MOMENT_ORDER = 100
TIMED_VALUES = 2000  # times, in the expectation of a formula that differs at each
SAMPLES = 10**8
DIGITS = 700  # of `spectral`, which leaves room for an N0 of 1e-300
PATH_ROWS = 25 * 10**6  # paths x times in one simulation

# Each of these stands for about ten seconds on one core.
MASTER_WORK = 10**9  # states x linear solves
EXACT_WORK = 10**9  # terms of the closed form
MOMENT_WORK = 2 * 10**7  # of the moment equations: panels of time x entries of their matrix
UNIFORMIZATION_WORK = 10**10  # edges visited by uniformization
NETWORK_WORK = 3e11  # five minutes, for a network: the estimated nanoseconds of its time steps
FACTOR_WORK = 3e11  # half a minute: multiply-adds of the sparse factors of one question
EFFORT = ContextVar("EFFORT", default=1.0)  # the share of those that a network's limit may take
ELIMINATION_WORK = 2e10  # of the long times: states x longest step up x longest step down
DIGIT_WORK = 3 * 10**7  # of `spectral`: polynomials x digits x modes, or x states
SIMULATION_WORK = 4 * 10**8  # jumps, or path slices x states

BOX = 2**22  # states of the hidden counts, between two times
HIDDEN_WORK = 5 * UNIFORMIZATION_WORK  # of one likelihood with hidden counts
DERIVED = 20  # quantities of a model
FREE = 12  # parameters of a fit
LIKELIHOODS = 20_000  # of a fit with its intervals, for each free parameter
MODELS = 100  # of a fit in a config
REPLICATES = 100_000  # of a bootstrap
FORECAST_ROWS = 10**6
UNCERTAIN_ROWS = 5000  # of a forecast with the parameters' uncertainty
RESIDUALS = 10**6  # cells of snapshots, which get one each

FILE_BYTES = 2**25  # a parameter table
SBML_BYTES = 2**23
SBML_DEPTH = 120  # of its elements, which leaves room for a formula of the greatest depth
SBML_ELEMENTS, SBML_ATTRIBUTES = 50_000, 100  # the second, of one element
SBML_MATH = 10_000  # elements of all its formulas
SBML_EXPANSION = 50_000  # terms of all its function calls and piecewise formulas, written out
SBML_IDS = 2000  # compartments, species, parameters and reactions
CELLS = 2 * 10**6  # of a sheet; openpyxl makes an object of each, empty or not
TOTAL_ROWS = 200  # of totals and means; each is compared with the whole table
CONFIG_BYTES = 2**20
CONFIG_DEPTH = 20
CONFIG_NODES = 200_000  # after aliases are expanded
STUDIES = 100
QUESTIONS = 100  # observables of a study; also its passages
QUESTION_NAME = 60  # characters
LABEL = 80  # characters of the label of an axis
GRIDS = 100  # mappings in the `states` of a network
STARTS = 10_000  # from the lists in one mapping of `initial`
PLOTTED = 12  # names under `plot`
AXIS = 2 * 10**6  # values in one range
POINTS = 10**6  # in one study; also the rungs of its ladders
ROWS = 10**9  # of one study's probabilities
ROWS_PER_POINT = 25 * 10**6
SHARDS = 128  # per method and stage, or per model
ARCHIVE_FILES = 100_000
ROW_GROUP_BYTES = 2**30  # of a stored table, unpacked
