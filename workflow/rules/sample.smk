rule sample:
    """Draw the designs to work on (ordinal optimisation)."""
    input:
        lambda wildcards: session.stage_inputs("sample", wildcards),
    output:
        CACHE / "sample/{key}/{chunk}.parquet",
    log:
        CACHE / "sample/{key}/{chunk}.log",
    localrule: True
    run:
        session.run_stage("sample", wildcards, threads, log)
