"""A file for each tool whose export is known by its whole signature."""
