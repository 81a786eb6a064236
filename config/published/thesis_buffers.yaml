description: "Almomani (2012), chapter 6: buffer allocation, judged by each line's Markov chain."
assumptions:
  - Five buffers, with 15 or 20 places, which gives the thesis's 3,876 and 10,626 designs.
  - Exponential machines of rate 1, and blocking after service.
  - An observation is the throughput of 50 jobs after 2,000.
  - delta = 0.05 and both alphas 0.005, as in the papers.
macroreplications: 100
problem: {model: buffer_allocation, buffers: 5, places: 15}
procedures:
  four_stage: {n0: 10, delta: 0.05, rinott_over: survivors}
cases:
  Table 6.1: {sample_size: 50, keep: 10, increment: 30, budget: 5000, correct.top_percent: 5}
  Table 6.2: {problem.places: 20, sample_size: 100, keep: 20, increment: 50, budget: 10000, correct.top_percent: 3}
published: [{source: "Almomani (2012), Tables 6.1 to 6.3, Figures 6.4 and 6.5"}]
