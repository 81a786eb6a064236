"""Constants of the built-in models that were chosen by judgement or by measurement."""

# Rough costs. They size jobs, and never change a result.

NORMAL_SECONDS_PER_RUN = 3e-8
INVENTORY_SECONDS_PER_MONTH = 3e-8
QUEUE_SECONDS_PER_CUSTOMER = 2e-9
# Dearer, as one long run cannot be spread over lanes.
LONG_RUN_SECONDS_PER_CUSTOMER = 4e-8
LINE_SECONDS_PER_JOB_AND_MACHINE = 2e-9
BUFFER_ALLOCATION_SECONDS_PER_MEAN = 0.02
FLOW_LINE_SECONDS_PER_MEAN = 0.001

# Exact means. These trade how much is known against the time and memory to find it.

# With more designs than this, a costly solver finds only the means that are asked for.
MOST_SOLVED_DESIGNS = 60_000
# The most states that the Markov chain of a `buffer_allocation` may have.
MOST_CHAIN_STATES = 2_000_000
# In a chain whose transitions span more states than this, elimination costs more than iteration.
WIDEST_ELIMINATED_BAND = 100
# The relative residual at which a Krylov solver stops, and the most steps that it may take.
KRYLOV_TOLERANCE = 1e-11
MOST_KRYLOV_STEPS = 2000
# A solution is accepted if the sizes of its residuals add up to less than this.
ACCEPTED_RESIDUAL = 1e-10

# Simulators. A larger batch spreads the cost of a call to the generator, and a smaller one stays
# in the processor's cache. A batch must be a multiple of 8, as `fill_words` fills 8 rows at once.

# The customers of a queue whose random numbers are drawn together. Their times are added up in
# single precision, so this changes the last bits of every run.
CUSTOMERS_PER_BATCH = 32
# The jobs of a production line whose random numbers are drawn together.
JOBS_PER_BATCH = 8
# A line's times are single precision, so its clocks go back to zero after this many jobs, before
# they grow coarse. This too changes the last bits of every run.
JOBS_PER_CLOCK_RESET = 512

# A lognormal with less skewness is simulated as a normal, as its formula would divide by almost 0.
LEAST_SKEWNESS = 1e-4
