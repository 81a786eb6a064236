"""Pure numerics: constants, running moments, allocations and intervals."""
