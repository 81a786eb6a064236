rule screen:
    """Drop the designs that are clearly worse."""
    input:
        lambda wildcards: session.stage_inputs("screen", wildcards),
    output:
        CACHE / "screen/{key}/{chunk}.parquet",
    log:
        CACHE / "screen/{key}/{chunk}.log",
    threads: lambda wildcards: session.threads("screen", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: session.megabytes("screen", wildcards, attempt),
        runtime=lambda wildcards, attempt: session.minutes("screen", wildcards, attempt),
    run:
        session.run_stage("screen", wildcards, threads, log)
