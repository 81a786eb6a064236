rule simulate:
    """Take the first-stage observations."""
    input:
        lambda wildcards: session.stage_inputs("simulate", wildcards),
    output:
        CACHE / "simulate/{key}/{chunk}.parquet",
    log:
        CACHE / "simulate/{key}/{chunk}.log",
    threads: lambda wildcards: session.threads("simulate", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: session.megabytes("simulate", wildcards, attempt),
        runtime=lambda wildcards, attempt: session.minutes("simulate", wildcards, attempt),
    run:
        session.run_stage("simulate", wildcards, threads, log)
