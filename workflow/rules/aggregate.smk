rule aggregate:
    """Judge every run of a study, and write its tables."""
    input:
        driver.aggregate_inputs,
    output:
        CACHE / "aggregate/{key}" / MANIFEST,
    log:
        CACHE / "aggregate/{key}/job.log",
    localrule: True
    run:
        driver.aggregate(wildcards, log)
