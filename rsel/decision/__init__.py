"""A finished run, read as an answer: its promise, assumptions and comparisons."""
