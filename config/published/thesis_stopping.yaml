description: >
  Almomani (2012), section 4.3: the stopping rules. The sweep of the threshold gives the efficiency
  curves, one for each delta of the good-selection rule.
assumptions:
  - Arrival rate 1, service rates from 7 to 8, delta = 0.05 and both alphas 0.005, as in the 2012 paper.
  - An observation is the mean time in system of 1,000 customers, a tenth of the usual, to keep the sweep short.
  - The rules are those of Branke, Chick and Schmidt (2007), as the thesis's text is not at hand.
  - The thresholds and the rule's deltas; a budget of 10,000 for the sequential rule, and a cap of 25,000 for the others.
macroreplications: 100
problem: {model: mm1, designs: 3000, arrival_rate: 1, service_rate: [7, 8], customers: 1000}
correct: {top_percent: 1}
procedures:
  sequential: &four_stage
    {procedure: four_stage, sample_size: 200, keep: 20, n0: 20, increment: 50, budget: 10000, delta: 0.05, rinott_over: survivors}
  eoc: {<<: *four_stage, budget: 25000, stop: {rule: eoc, threshold: 0.001}}
  pgs: {<<: *four_stage, budget: 25000, stop: {rule: pgs}}
sweep:
  pgs.stop.threshold: [0.01, 0.05, 0.2, 0.5]
  pgs.stop.delta: [0.002, 0.003, 0.005]
published: [{source: "Almomani (2012), Table 4.16, Figures 4.18 and 4.19"}]
