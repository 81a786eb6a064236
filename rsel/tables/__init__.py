"""Files as people save them, read as designs or as runs; and tables written for people."""
