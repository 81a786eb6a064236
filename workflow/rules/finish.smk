rule finish:
    """Take the last runs, and choose."""
    input:
        lambda wildcards: driver.stage_inputs("finish", wildcards),
    output:
        CACHE / "finish/{key}/{chunk}.parquet",
    log:
        CACHE / "finish/{key}/{chunk}.log",
    threads: lambda wildcards: driver.threads("finish", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: driver.megabytes("finish", wildcards, attempt),
        runtime=lambda wildcards, attempt: driver.minutes("finish", wildcards, attempt),
    run:
        driver.run_stage("finish", wildcards, threads, log)
