rule truth:
    """Solve a model's exact means, a chunk of designs at a time."""
    input:
        lambda wildcards: driver.stage_inputs("truth", wildcards),
    output:
        CACHE / "truth/{key}/{chunk}.parquet",
    log:
        CACHE / "truth/{key}/{chunk}.log",
    threads: lambda wildcards: driver.threads("truth", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: driver.megabytes("truth", wildcards, attempt),
        runtime=lambda wildcards, attempt: driver.minutes("truth", wildcards, attempt),
    run:
        driver.run_stage("truth", wildcards, threads, log)
