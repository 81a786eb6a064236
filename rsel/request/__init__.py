"""From a user's keys to a checked `Request`, the same way for Python, commands and study files."""
