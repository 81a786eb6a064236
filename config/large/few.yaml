description: The samples among few independent designs. A step is just over delta.
macroreplications: 1000
problem: {model: normal, means: slippage, gap: 0.3165}
delta: 0.3162
correct: {within: 0.3162}
procedures: {adaptive: {}, race: {}, envelope: {}}
cases:
  2, one leads: {problem.designs: 2}
  2, tied: {problem: {model: normal, means: [0, 0]}}
  5, one leads: {problem.designs: 5}
  10, one leads: {problem.designs: 10, macroreplications: 400}
  10, tied: {problem: {model: normal, means: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}, macroreplications: 400}
  10, in steps: {problem.designs: 10, problem.means: monotone}
  30, one leads: {problem.designs: 30, macroreplications: 400}
  100, one leads: {problem.designs: 100, macroreplications: 200}
  1000, one leads: {problem.designs: 1000, macroreplications: 40}
