# docs/cluster.md says how to give your account and partition.
executor: slurm
jobs: 200
# Each retry doubles the memory and the run time.
retries: 3
latency-wait: 60
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5
