description: >
  Li, Fan and Hong (2023): fixed budgets on 3,249 flow lines. The figures are those of the authors'
  replication files.
assumptions:
  - The seeding runs of FBKT count towards its budget.
  - We make 100 runs at 30 observations per design, and 50 at 100, where the authors made 500.
problem: {model: flow_line, total_rate: 20, total_buffer: 20, warmup: 1000}
correct: {within: 0.01}
procedures:
  fbkt:
  seeded: {procedure: fbkt}
  efg:
  efg+: {procedure: efg, plus: true}
  halving: {keep_runs: false}
cases:
  30 per design: {budget: 97470, seeded.n0: 2, macroreplications: 100}
  100 per design: {budget: 324900, seeded.n0: 9, macroreplications: 50}
published:
  - source: Li, Fan and Hong (2023)
    runs: 500
    rows:
      - {label: fbkt, case: 30 per design, pcs: 0.778}
      - {label: seeded, case: 30 per design, pcs: 0.862}
      - {label: efg, case: 30 per design, pcs: 0.772}
      - {label: efg+, case: 30 per design, pcs: 0.94}
      - {label: halving, case: 30 per design, pcs: 0.976}
      - {label: fbkt, case: 100 per design, pcs: 0.936}
      - {label: seeded, case: 100 per design, pcs: 0.954}
      - {label: efg, case: 100 per design, pcs: 0.88}
      - {label: efg+, case: 100 per design, pcs: 0.998}
      - {label: halving, case: 100 per design, pcs: 1.0}
