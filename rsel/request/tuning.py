"""When the default for a budget is `search` rather than `adaptive`.

docs/budgets.md has the measurements, which benchmarks/audit_budgets.py makes.
"""

FEW_DESIGNS = 32
"""With no more designs than this, a fitted surface has too little to learn from."""
AMPLE_RUNS_PER_DESIGN = 20
"""With this many runs for each design, their own means tell more than a surface does."""
RUNS_PER_CHOICE = 40
"""What `search` needs for each design to be chosen, as it keeps fresh runs for the choice."""
MARGIN_OVER_ONE_PASS = 1.2
"""A budget that covers every design once must be this much larger to leave `search` any room."""
