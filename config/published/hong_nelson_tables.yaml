description: Hong and Nelson (2003), Tables 1 to 5.
assumptions:
  - Lognormal outputs are shifted and scaled to the stated mean, deviation and skewness.
  - The first sample of each stage counts as a switch.
  - The inventory model is that of Koenig and Law (1985), which the paper cites and does not restate.
macroreplications: 1000
problem: {model: normal, goal: max, means: slippage, designs: 10, gap: 0.316227766}
delta: 0.316227766
procedures:
  rinott: {n0: 10}
  kn: {n0: 10}
  mss: {n0: 10}
  paulson: {procedure: mss, n0: 10, bound: paulson}
cases:
  k=2: {only: [mss, paulson], problem.designs: 2}
  k=5: {only: [mss, paulson], problem.designs: 5}
  k=10:
  monotone: {only: [rinott, kn, mss], problem.means: monotone}
  inventory: {only: [rinott, kn, mss], problem: {model: inventory}, delta: 1, switch_cost: 100}
  low k=2: {only: [mss], problem.model: lognormal, problem.skewness: 1.8, problem.designs: 2}
  low k=5: {only: [mss], problem.model: lognormal, problem.skewness: 1.8, problem.designs: 5}
  low k=10: {only: [mss], problem.model: lognormal, problem.skewness: 1.8, problem.designs: 10}
  medium k=2: {only: [mss], problem.model: lognormal, problem.skewness: 4.0, problem.designs: 2}
  medium k=5: {only: [mss], problem.model: lognormal, problem.skewness: 4.0, problem.designs: 5}
  medium k=10: {only: [mss], problem.model: lognormal, problem.skewness: 4.0, problem.designs: 10}
  high k=2: {only: [mss], problem.model: lognormal, problem.skewness: 6.2, problem.designs: 2}
  high k=5: {only: [mss], problem.model: lognormal, problem.skewness: 6.2, problem.designs: 5}
  high k=10: {only: [mss], problem.model: lognormal, problem.skewness: 6.2, problem.designs: 10}
published:
  - source: Table 1
    runs: 1000
    rows:
      - {label: paulson, case: k=2, pcs: 0.987}
      - {label: paulson, case: k=5, pcs: 0.993}
      - {label: paulson, case: k=10, pcs: 0.995}
      - {label: mss, case: k=2, pcs: 0.969}
      - {label: mss, case: k=5, pcs: 0.987}
      - {label: mss, case: k=10, pcs: 0.995}
  - source: Table 2
    runs: 1000
    rows:
      - {label: rinott, case: k=10, samples: 1845.2, switches: 20.0}
      - {label: kn, case: k=10, samples: 977.2, switches: 887.2}
      - {label: mss, case: k=10, samples: 1950.2, switches: 19.9}
      - {label: rinott, case: monotone, samples: 1845.2, switches: 20.0}
      - {label: kn, case: monotone, samples: 426.6, switches: 336.6}
      - {label: mss, case: monotone, samples: 981.7, switches: 18.5}
    rounding: 0.05
  - source: Table 3
    runs: 1000
    rows:
      - {case: low k=2, pcs: 0.97}
      - {case: low k=5, pcs: 0.98}
      - {case: low k=10, pcs: 0.979}
      - {case: medium k=2, pcs: 0.96}
      - {case: medium k=5, pcs: 0.953}
      - {case: medium k=10, pcs: 0.95}
      - {case: high k=2, pcs: 0.941}
      - {case: high k=5, pcs: 0.922}
      - {case: high k=10, pcs: 0.926}
    causes:
      pcs: >
        The paper gives only the skewness and kurtosis of its lognormals. Ours match both, and the
        columns of lower skewness agree, so the paper's most skewed ones were probably built another way.
  - source: Table 4
    rounding: 0.0005
    rows:
      - {case: inventory, design: 1, mean: 114.176}
      - {case: inventory, design: 2, mean: 112.742}
      - {case: inventory, design: 3, mean: 130.55}
      - {case: inventory, design: 4, mean: 130.699}
      - {case: inventory, design: 5, mean: 147.382}
  - source: Table 5
    runs: 1000
    rows:
      - {label: rinott, case: inventory, pcs: 1.0, samples: 1033.1, switches: 10.0, total_cost: 2033.1}
      - {label: kn, case: inventory, pcs: 0.998, samples: 235.7, switches: 190.7, total_cost: 19305.7}
      - {label: mss, case: inventory, pcs: 0.999, samples: 635.0, switches: 7.56, total_cost: 1391.0}
