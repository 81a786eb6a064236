description: "Almomani (2012), section 5.5: two-stage against three-stage."
assumptions:
  - Arrival rate 1, service rates from 4 to 5, delta = 0.05 and both alphas 0.005, as in the 2010 paper.
  - An observation is the mean time in system of 1,000 customers, a tenth of the usual, to keep the sweep short.
  - Two-stage is the ordinal sample, an OCBA loop and the best mean. It runs with and without replacement.
  - An increment of 200, and two designs kept a round under replacement.
macroreplications: 100
problem: {model: mm1, designs: 1000, arrival_rate: 1, service_rate: [4, 5], customers: 1000}
correct: {top_percent: 5}
procedures:
  three_stage: {sample_size: 50, n0: 20, delta: 0.05, rinott_over: survivors}
  two_stage: {sample_size: 10, n0: 20, increment: 200}
  replacing: {procedure: two_stage, sample_size: 10, keep: 2, n0: 20, increment: 200}
sweep:
  budget: [10000, 100000]
published: [{source: "Almomani (2012), Tables 5.15 to 5.19"}]
