description: Almomani (2012), chapter 3. Its results are not in the part of the thesis at hand.
assumptions:
  - Arrival rate 1, service rates from 4 to 5, delta = 0.05 and both alphas 0.005, as in the 2011 paper.
  - An observation is the mean time in system of 10,000 customers.
macroreplications: 100
problem: {model: mm1, designs: 1000, arrival_rate: 1, service_rate: [4, 5], customers: 10000}
correct: {top_percent: 3}
procedures:
  four_stage: {sample_size: 50, keep: 10, delta: 0.05, rinott_over: survivors}
cases:
  Table 3.1: {n0: 10, increment: 8, budget: 600}
  Table 3.2: {n0: 30, increment: 50, budget: 1600}
  Table 3.3: &large {problem.designs: 10000, sample_size: 100, keep: 20, n0: 50, increment: 300, budget: 5200}
  Table 3.5: {n0: 10, increment: 8, budget: 10000}
  Table 3.6: {n0: 30, increment: 50, budget: 10000}
  Table 3.7: {<<: *large, budget: 10000}
  Table 3.9: {<<: *large, problem.designs: 100000, n0: 30, increment: 200, budget: 10000, correct.top_percent: 10}
  Table 3.10: {n0: 10, increment: 8, budget: 2000, correct.top_percent: 5}
  Table 3.11: {<<: *large, n0: 30, increment: 25, budget: 4000, correct.top_percent: 2}
  Table 3.13: {<<: *large, n0: 20, increment: 100, budget: 4000, correct.top_percent: 5}
published: [{source: "Almomani (2012), Tables 3.1 to 3.14, Figures 3.2 and 3.3"}]
