rule screen:
    """Drop the designs that are clearly worse."""
    input:
        lambda wildcards: driver.stage_inputs("screen", wildcards),
    output:
        CACHE / "screen/{key}/{chunk}.parquet",
    log:
        CACHE / "screen/{key}/{chunk}.log",
    threads: lambda wildcards: driver.threads("screen", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: driver.megabytes("screen", wildcards, attempt),
        runtime=lambda wildcards, attempt: driver.minutes("screen", wildcards, attempt),
    run:
        driver.run_stage("screen", wildcards, threads, log)
