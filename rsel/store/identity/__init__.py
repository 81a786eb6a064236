"""What makes two simulators, or two designs, the same.

There are three identities. `object_graph` identifies a function or another value in memory,
`source_files` a simulator that is given as files, and `released` either of them as release 1.0
did. Stored runs are found by these digests, so a change to any of them loses users their runs.
"""
