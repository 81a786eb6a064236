"""Keyed stages: their plan, their files, and running one job."""
