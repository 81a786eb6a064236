"""Pure numerics: procedures' constants, running moments, allocations, bounds and fitted surfaces.

An argument named `moments` is the table of `rsel.stats.moments`, with a row for each design.
"""
