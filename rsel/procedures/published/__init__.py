"""The published procedures: a file for each paper, with its own loop."""
