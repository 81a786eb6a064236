description: Hong and Nelson (2003), Figure 1. The report draws the region for KN on two designs.
problem: {model: normal, goal: max, means: slippage, designs: 2, gap: 0.316227766}
procedures:
  kn: {n0: 10, delta: 0.316227766}
published: [{source: "Hong and Nelson (2003), Figure 1"}]
