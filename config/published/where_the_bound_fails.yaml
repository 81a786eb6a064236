description: >
  A study of our own: how P(CS) depends on the customers in an observation, on common random numbers
  and on the printed screen. The papers' bound, 0.857 here, needs the sample's best design to lead by
  delta, and delta = 0.05 exceeds the whole range of the means.
macroreplications: 100
problem: {model: mm1, designs: 3000, arrival_rate: 1, service_rate: [7, 8]}
correct: {top_percent: 1}
procedures:
  three_stage: {sample_size: 200, n0: 20, delta: 0.05, rinott_over: survivors}
  t0=300: {procedure: three_stage, sample_size: 200, n0: 300, delta: 0.05, rinott_over: survivors}
  four_stage: {sample_size: 200, keep: 20, n0: 20, increment: 50, budget: 10000, delta: 0.05, rinott_over: survivors}
cases:
  independent:
  common numbers: {only: [three_stage, four_stage], common_random_numbers: true}
  printed screen: {screen_rule: printed}
sweep:
  problem.customers: [100, 1000, 10000]
published: [{source: Our own study}]
