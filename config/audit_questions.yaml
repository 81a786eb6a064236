description: >
  Each question at its defaults, where it is hardest: every wrong answer is only just wrong. The
  variances differ, and the first output is to be small while the second is to be large.
macroreplications: 10000
problem:
  model: normal
  means: [0, 0.505, 0.505, 0.505, -0.505, -0.505, -0.505, -0.505]
  sd: [2, 0.5, 1, 1.5, 0.5, 2, 1, 1.5]
  outputs:
    service:
      means: [0.505, 0.505, 0.505, 0.505, -0.005, -0.005, -0.005, -0.005]
      sd: [1.5, 1, 2, 0.5, 2, 1, 0.5, 1.5]
procedures: {adaptive: {}, envelope: {}}
cases:
  constraint: &constraint
    problem.goal: min
    delta: 0.5
    constraints: {service: {min: 0, tolerance: 0.5}}
  one design meets it:
    <<: *constraint
    problem.outputs.service.means: [0.505, -0.005, -0.005, -0.005, -0.005, -0.005, -0.005, -0.005]
  none meets it:
    <<: *constraint
    problem.outputs.service.means: [-0.005, -0.005, -0.005, -0.005, -0.005, -0.005, -0.005, -0.005]
  top 3:
    {problem.goal: min, delta: 0.5, top: 3, problem.means: [0, 0.505, 0, 0.505, 0.505, 0, 0.505, 0.505]}
  top 2, constrained:
    {<<: *constraint, top: 2, problem.means: [0, 0, 0.505, 0.505, -0.505, -0.505, -0.505, -0.505]}
  baseline behind:
    {problem.goal: max, delta: 0.5, baseline: 2, problem.means: [0.505, 0, 0, 0, 0, 0, 0, 0]}
  baseline tied:
    {problem.goal: max, delta: 0.5, baseline: 1, problem.means: [0, 0, 0, 0, 0, 0, 0, 0]}
  baseline, constrained: {<<: *constraint, baseline: 2}
  share:
    {problem.goal: max, delta: 5%, problem.means: [10, 9.495, 9.495, 9.495, 9.495, 9.495, 9.495, 9.495]}
  Pareto: &pareto
    objectives: {value: {goal: min, delta: 0.5}, service: {goal: max, delta: 0.5}}
    problem.means: [0, 0.505, 1.01, 1.515, 0.505, 1.01, 1.515, 2.02]
    problem.outputs.service.means: [0, 0.505, 1.01, 1.515, -0.505, 0, 0.505, 1.01]
  Pareto, constrained:
    {<<: *pareto, constraints: {service: {min: 0.005, tolerance: 0.495}}}
