rule aggregate:
    """Judge every run of a study, and write its tables."""
    input:
        session.finished_chunks,
    output:
        CACHE / "aggregate/{key}" / MANIFEST,
    log:
        CACHE / "aggregate/{key}/job.log",
    localrule: True
    run:
        session.aggregate(wildcards, log)
