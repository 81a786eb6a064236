description: >
  Almomani (2012), section 5.3: three-stage against t0. Sections 5.2 and 5.4 are the 2010 and 2012
  papers, in `three_stage_2010` and `comparison_2012`.
assumptions:
  - Arrival rate 1, service rates from 4 to 5, delta = 0.05 and both alphas 0.005, as in the 2010 paper.
  - An observation is the mean time in system of 1,000 customers, a tenth of the usual, to keep the sweep short.
  - The values of t0, which the captions do not give.
macroreplications: 100
problem: {model: mm1, designs: 1000, arrival_rate: 1, service_rate: [4, 5], customers: 1000}
correct: {top_percent: 5}
procedures:
  three_stage: {delta: 0.05, rinott_over: survivors}
sweep:
  sample_size: [50, 100]
  n0: [10, 20, 30, 50, 100]
published: [{source: "Almomani (2012), Tables 5.5 to 5.9"}]
