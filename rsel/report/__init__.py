"""What the reader sees: text, figures and pages, made from the plain data of `records.py`."""
