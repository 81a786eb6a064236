"""The numbers by which work is cut into jobs and files. None of them changes a result."""

# Estimates of a job's time and memory.

PYTHON_SECONDS = {
    "sample": 1e-4,
    "simulate": 2e-4,
    "allocate": 1e-3,
    "screen": 2e-4,
    "finish": 1e-3,
}
"""Roughly what each stage costs a macroreplication apart from its runs."""
SECONDS_PER_DESIGN = 3e-7
"""What each design that takes part adds to that."""
BASE_MEGABYTES = 1000
"""A job's memory before any design: Python and the libraries, with room to spare."""
TRUTH_MEGABYTES = 2000
"""The memory of a job that solves a model's exact means."""
BYTES_PER_ENTRANT = 1000
"""The memory for each design that takes part: its moments, bounds and work arrays."""
BYTES_PER_LISTED_DESIGN = 10
"""The memory for each design of a list, whether it takes part or not."""
BYTES_PER_STORED_RUN = 16
"""The memory for each run of a user's simulator, as a job holds them all."""

# The length of jobs. Short jobs keep all cores busy to the end and lose little when stopped,
# but each costs Snakemake some time.

JOBS_PER_CORE = 30
"""On one machine, the whole work is cut into about this many jobs for each core."""
SHORTEST_LOCAL_JOB_SECONDS = 0.3
"""Below this, starting a job would take a large part of its time."""
LONGEST_LOCAL_JOB_SECONDS = 5
"""About the most work that is lost on each core when a run is stopped."""
MOST_JOBS_PER_STAGE = 2000
"""Jobs grow longer rather than more numerous than this, which keeps the graph quick to build."""
MACROREPLICATIONS_PER_SIMULATOR_JOB = 100
"""Such a job can be long, as it takes all cores and the store keeps its progress."""
SECONDS_WORTH_THREADS = 1
"""A built-in model's job gets all cores if it simulates for longer, and has too few peers."""

# On a cluster.

CLUSTER_JOB_SECONDS = 300
"""The work to aim at for one thread of a job, so that the wait in the queue is worth it."""
MOST_CLUSTER_THREADS = 16
"""More threads would finish a job sooner, but fit on fewer nodes."""
MOST_CLUSTER_SHARDS = 250
"""The most jobs that share one batch of runs, so that one stage does not flood the queue."""

# Threads share the GIL, so jobs that are mostly Python go to worker processes.

PYTHON_BOUND_SIMULATION_SHARE = 0.8
"""A stage counts as bound by Python if less than this share of its time goes to simulating."""
SECONDS_WORTH_PROCESSES = 8
"""With less such work, processes do not repay the seconds that they take to start."""

# Stage files.

VALUES_PER_ROW_GROUP = 50_000
"""States are written and read in groups of about this many designs, which bounds the memory."""
VALUES_PER_STATE = 20
"""What a state counts for in such a group, apart from its designs."""
