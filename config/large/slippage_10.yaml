description: Ten normal designs, the best ahead by just over delta, so that only it is a good choice.
macroreplications: 2000
problem: {model: normal, means: slippage, designs: 10, gap: 0.1001, sd: 0.3162}
correct: {within: 0.1}
delta: 0.1
procedures:
  adaptive:
  envelope:
  kn: {n0: 10}
  kn n0=40: {procedure: kn, n0: 40}
