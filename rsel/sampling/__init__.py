"""The sampler and what stands behind it: models, simulators, stores and tables."""
