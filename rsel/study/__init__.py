"""Study files, their plan of keyed stages, stage files and aggregation."""
