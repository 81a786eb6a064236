"""A user's function or program, from its call to its checked runs. Start at `entry`."""
