"""A finished selection, read as an answer: its promise, assumptions and comparisons."""
