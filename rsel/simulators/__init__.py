"""Calling a user's function or program: its forms, streams, workers and checks."""
