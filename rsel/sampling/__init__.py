"""The state, the sampler, and the sources of observations behind it."""
