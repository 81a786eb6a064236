description: >
  What skewed outputs do to envelope, whose bounds assume normal ones. In the hardest case the best
  design alone is noisy, and a long right tail hides its mean.
macroreplications: 1000
problem: {model: lognormal, means: [0, 0, 0, 0, 0.15], sd: [0.1, 0.1, 0.1, 0.1, 1], skewness: 0}
delta: 0.1
procedures: {envelope: {}}
correct: {within: 0.1}
sweep:
  problem.skewness: [-6, 0, 2, 4, 6, 12]
  n0: [5, 10, 20, 40]
