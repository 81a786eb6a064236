"""Stored runs, and what identifies a simulator or a design."""
