"""Random streams, and the built-in simulators with their exact means."""
