description: >
  Almomani (2012), section 4.2: the first-stage size t0, at the smallest budget and at B = 50,000.
  Its Table 4.1 is the 2011 paper's, in `initial_sample_2011`.
assumptions:
  - Arrival rate 1, service rates from 7 to 8, delta = 0.05 and both alphas 0.005, as in the 2012 paper.
  - An observation is the mean time in system of 1,000 customers, a tenth of the usual, to keep the sweep short.
  - Table 4.12, whose caption gives no budget, is taken to sum up the other two.
macroreplications: 100
problem: {model: mm1, designs: 3000, arrival_rate: 1, service_rate: [7, 8], customers: 1000}
correct: {top_percent: 1}
procedures:
  four_stage: {sample_size: 200, keep: 20, increment: 50, delta: 0.05, rinott_over: survivors}
cases:
  t0=10, B=2000: {n0: 10, budget: 2000}
  t0=20, B=4000: {n0: 20, budget: 4000}
  t0=30, B=6000: {n0: 30, budget: 6000}
  t0=50, B=10000: {n0: 50, budget: 10000}
  t0=80, B=16000: {n0: 80, budget: 16000}
  t0=100, B=20000: {n0: 100, budget: 20000}
  t0=200, B=40000: {n0: 200, budget: 40000}
  t0=10, B=50000: {n0: 10, budget: 50000}
  t0=20, B=50000: {n0: 20, budget: 50000}
  t0=30, B=50000: {n0: 30, budget: 50000}
  t0=50, B=50000: {n0: 50, budget: 50000}
  t0=80, B=50000: {n0: 80, budget: 50000}
  t0=100, B=50000: {n0: 100, budget: 50000}
  t0=200, B=50000: {n0: 200, budget: 50000}
published: [{source: "Almomani (2012), Tables 4.2 to 4.12, Figures 4.1 to 4.9"}]
