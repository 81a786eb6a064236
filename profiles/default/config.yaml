# No `cores` here: under plain Snakemake this profile would overrule the user's. The default is all.
# A job in a thread starts in milliseconds; a new process would import numba for seconds.
force-use-threads: true
scheduler: greedy
rerun-incomplete: true
# Paths already hold a hash of the settings and the source.
rerun-triggers: mtime
# rsel takes a lock of its own, which a killed run does not leave behind.
nolock: true
