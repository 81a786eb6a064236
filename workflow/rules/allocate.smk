rule allocate:
    """Spend a budget where it helps most (OCBA)."""
    input:
        lambda wildcards: session.stage_inputs("allocate", wildcards),
    output:
        CACHE / "allocate/{key}/{chunk}.parquet",
    log:
        CACHE / "allocate/{key}/{chunk}.log",
    threads: lambda wildcards: session.threads("allocate", wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: session.megabytes("allocate", wildcards, attempt),
        runtime=lambda wildcards, attempt: session.minutes("allocate", wildcards, attempt),
    run:
        session.run_stage("allocate", wildcards, threads, log)
