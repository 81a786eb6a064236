rule finish:
    """Take the last observations, and choose."""
    input:
        lambda wildcards: session.stage_inputs("finish", wildcards),
    output:
        CACHE / "finish/{key}/{chunk}.parquet",
    log:
        CACHE / "finish/{key}/{chunk}.log",
    threads: lambda wildcards: session.threads("finish", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: session.megabytes("finish", wildcards, attempt),
        runtime=lambda wildcards, attempt: session.minutes("finish", wildcards, attempt),
    run:
        session.run_stage("finish", wildcards, threads, log)
