rule allocate:
    """Spend a budget where it helps most (OCBA)."""
    input:
        lambda wildcards: driver.stage_inputs("allocate", wildcards),
    output:
        CACHE / "allocate/{key}/{chunk}.parquet",
    log:
        CACHE / "allocate/{key}/{chunk}.log",
    threads: lambda wildcards: driver.threads("allocate", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: driver.megabytes("allocate", wildcards, attempt),
        runtime=lambda wildcards, attempt: driver.minutes("allocate", wildcards, attempt),
    run:
        driver.run_stage("allocate", wildcards, threads, log)
