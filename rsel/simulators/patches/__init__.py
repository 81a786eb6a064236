"""Every change that rsel makes to the process in which a simulator runs.

Each change is undone when its runs end. One that relies on a library's private name has a
self-test, so that rsel can say which check is off when a new version of the library breaks it.
"""
