rule truth:
    """Solve a model's exact means, a chunk of designs at a time."""
    input:
        lambda wildcards: session.stage_inputs("truth", wildcards),
    output:
        CACHE / "truth/{key}/{chunk}.parquet",
    log:
        CACHE / "truth/{key}/{chunk}.log",
    threads: lambda wildcards: session.threads("truth", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: session.megabytes("truth", wildcards, attempt),
        runtime=lambda wildcards, attempt: session.minutes("truth", wildcards, attempt),
    run:
        session.run_stage("truth", wildcards, threads, log)
