description: "Almomani (2012), section 4.2: the budget."
assumptions:
  - Arrival rate 1, service rates from 7 to 8, delta = 0.05 and both alphas 0.005, as in the 2012 paper.
  - An observation is the mean time in system of 1,000 customers, a tenth of the usual, to keep the sweep short.
  - The budgets, which the captions do not give.
macroreplications: 100
problem: {model: mm1, designs: 3000, arrival_rate: 1, service_rate: [7, 8], customers: 1000}
correct: {top_percent: 1}
procedures:
  four_stage: {sample_size: 200, keep: 20, n0: 50, increment: 50, delta: 0.05, rinott_over: survivors}
sweep:
  budget: [10000, 15000, 25000, 35000, 50000]
published: [{source: "Almomani (2012), Figures 4.13 to 4.17"}]
