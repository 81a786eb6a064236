description: >
  Hong and Nelson (2003), sections 3.1 and 3.2: the total cost at three switching costs, under each
  configuration of means and variances. The paper gives its conclusions but no figures.
macroreplications: 1000
problem: {model: normal, goal: max, means: slippage, designs: 10, gap: 0.316227766}
delta: 0.316227766
procedures:
  rinott: {n0: 10}
  kn: {n0: 10}
  mss: {n0: 10}
cases: # delta is the best design's deviation over the root of n0.
  equal:
  increasing: {problem.sd: increasing, problem.gap: 3.16227766, delta: 3.16227766}
  decreasing: {problem.sd: decreasing}
sweep:
  problem.means: [slippage, monotone]
  switch_cost: [10, 100, 1000]
published: [{source: "Hong and Nelson (2003), section 3.2"}]
