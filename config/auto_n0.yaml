description: How close a pilot's choice of the first stage comes to the best fixed one.
macroreplications: 500
problem: {model: normal, means: slippage, designs: 10, gap: 0.2}
delta: 0.2
procedures: {rinott: , nsgs: , kn: }
sweep:
  n0: [auto, 10, 20, 40, 80, 160, 240]
cases:
  slippage:
  monotone: {problem.means: monotone}
