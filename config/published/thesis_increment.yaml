description: "Almomani (2012), section 4.2: the increment of an OCBA round."
assumptions:
  - Arrival rate 1, service rates from 7 to 8, delta = 0.05 and both alphas 0.005, as in the 2012 paper.
  - An observation is the mean time in system of 1,000 customers, a tenth of the usual, to keep the sweep short.
  - The cases of 1,000 designs have service rates from 4 to 5, as in the 2011 paper.
  - The increments, which the captions do not give.
  - At least one round runs; else the increment would have no effect where B = g·t0.
macroreplications: 100
problem: {model: mm1, designs: 3000, arrival_rate: 1, service_rate: [7, 8], customers: 1000}
correct: {top_percent: 1}
procedures:
  four_stage: {sample_size: 200, keep: 20, delta: 0.05, min_rounds: 1, rinott_over: survivors}
cases:
  Table 4.13: &small
    problem.designs: 1000
    problem.service_rate: [4, 5]
    correct.top_percent: 5
    sample_size: 50
    keep: 10
    n0: 10
    budget: 500
  Table 4.14: {<<: *small, n0: 50, budget: 2500}
  Table 4.15: {n0: 20, budget: 10000}
sweep:
  increment: [10, 50, 200, 1000]
published: [{source: "Almomani (2012), Tables 4.13 to 4.15, Figures 4.10 to 4.12"}]
