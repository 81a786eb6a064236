description: >
  Hong, Jiang and Zhong (2022): P(CS) as the designs grow in number, at 1,500 observations each. The
  figures are those of the authors' replication files.
assumptions:
  - We make 200 runs at 10,000 designs, where the authors made 1,000.
macroreplications: 1000
problem: {model: normal, goal: max, means: slippage, designs: 10, gap: 0.1}
procedures:
  fbkt:
  phi=2: {procedure: fbkt, phi: 2}
  equal:
cases:
  k=10: {budget: 15000}
  k=100: {problem.designs: 100, budget: 150000}
  k=1000: {problem.designs: 1000, budget: 1500000}
  k=10000: {problem.designs: 10000, budget: 15000000, macroreplications: 200}
published:
  - source: Hong, Jiang and Zhong (2022)
    runs: 1000
    rows:
      - {label: fbkt, case: k=10, pcs: 0.774}
      - {label: fbkt, case: k=100, pcs: 0.761}
      - {label: fbkt, case: k=1000, pcs: 0.747}
      - {label: fbkt, case: k=10000, pcs: 0.748}
      - {label: phi=2, case: k=10, pcs: 0.879}
      - {label: phi=2, case: k=100, pcs: 0.871}
      - {label: phi=2, case: k=1000, pcs: 0.871}
      - {label: phi=2, case: k=10000, pcs: 0.868}
      - {label: equal, case: k=10, pcs: 0.985}
      - {label: equal, case: k=100, pcs: 0.897}
      - {label: equal, case: k=1000, pcs: 0.724}
      - {label: equal, case: k=10000, pcs: 0.487}
