"""The state, the sampler, and the sources of runs behind it."""
