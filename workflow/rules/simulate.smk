rule simulate:
    """Take the first-stage runs."""
    input:
        lambda wildcards: driver.stage_inputs("simulate", wildcards),
    output:
        CACHE / "simulate/{key}/{chunk}.parquet",
    log:
        CACHE / "simulate/{key}/{chunk}.log",
    threads: lambda wildcards: driver.threads("simulate", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: driver.megabytes("simulate", wildcards, attempt),
        runtime=lambda wildcards, attempt: driver.minutes("simulate", wildcards, attempt),
    run:
        driver.run_stage("simulate", wildcards, threads, log)
