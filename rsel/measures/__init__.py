"""Finished selections, judged against the truth and against published figures."""
