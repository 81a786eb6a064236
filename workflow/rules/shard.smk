rule shard:
    """Store one share of the runs that a stage will ask of a user's simulator."""
    input:
        lambda wildcards: driver.spec(wildcards.stage, wildcards.key).inputs[wildcards.chunk],
    output:
        CACHE / "{stage}/{key}/{chunk}.shard-{shard,[0-9]+}-of-{shards,[0-9]+}",
    log:
        CACHE / "{stage}/{key}/{chunk}.shard-{shard}-of-{shards}.log",
    threads: lambda wildcards: driver.threads(wildcards.stage, wildcards, shard=True)
    resources:
        mem_mb=lambda wildcards, attempt: driver.megabytes(wildcards.stage, wildcards, attempt),
        runtime=lambda wildcards, attempt: driver.minutes(wildcards.stage, wildcards, attempt),
    run:
        driver.run_shard(wildcards, threads, output, log)
