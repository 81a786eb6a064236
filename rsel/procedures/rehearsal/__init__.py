"""The made-up runs on which a forecast rehearses a procedure."""
