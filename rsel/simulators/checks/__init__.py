"""Checks by running: of stored runs, of workers, and of a simulator's randomness.

`store_check` decides whether stored runs still serve, and `trial` whether runs are independent.
docs/checks.md gives the reasons. The checks keep what they learn in `Facts.about`, which a store
saves as `simulator.json`, under these keys:

- `trial_runs`: the extra runs that the current study's trial has made.
- `repeated`: how many of those gave the same result as before.
- `tried`: the uses (outputs, and parallel or not) for which the trial's start has been made.
- `unconfirmed`: runs have been made since the trial last came to its end.
- `repeats`: False once a run has given another result when made again.
- `dependence`: the `Flaw` by which runs depend on each other.
- `hidden_randomness`: runs do not repeat, and playing back all visible randomness does not help.
- `seeds`: for each site of a fixed seed and set of outputs, whether the seed matters.
- `through`: whether runs stay in plain Python, or what they go through.
- `outdated`: the outputs whose stored values the simulator no longer gives.
- `mixed`: the store holds runs of two versions of the simulator, and must not be used.
- `surroundings`: for each use, a digest of the nearby files and the machine at its last check.
- `own_files`: the nearby files that runs write, whose changes are no reason for a check.
- `databases`: the size and time of each SQLite file that runs opened.
- `quick`: whether runs take less than `tuning.QUICK_SECONDS`.
"""
