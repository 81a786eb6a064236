"""Finished runs, judged against the truth and against published figures."""
