description: >
  Almomani and Abdul Rahman (2011), Table I. With the printed budget B = g·t0 the loop stops before
  its first round, so it is also run with one round.
assumptions:
  - An observation is the mean time in system of 10,000 customers, with independent streams.
  - The screen's inequality, which the paper reverses, points the usual way.
macroreplications: 100
problem: {model: mm1, designs: 1000, arrival_rate: 1, service_rate: [4, 5], customers: 10000}
correct: {top_percent: 5}
procedures:
  as printed: &four_stage
    {procedure: four_stage, sample_size: 50, keep: 10, increment: 20, delta: 0.05, rinott_over: survivors}
  one round: {<<: *four_stage, min_rounds: 1}
cases:
  t0=10: {n0: 10, budget: 500}
  t0=20: {n0: 20, budget: 1000}
  t0=30: {n0: 30, budget: 1500}
  t0=50: {n0: 50, budget: 2500}
  t0=100: {n0: 100, budget: 5000}
published:
  - source: 2011, Table I
    runs: 100
    rows:
      - {label: as printed, case: t0=10, pcs: 0.84, held: 1880, finish_samples: 3920, eoc: 0.004871, eoc_sample_abs: 0.012409}
      - {label: as printed, case: t0=20, pcs: 0.78, held: 2805, finish_samples: 2767, eoc: 0.008004, eoc_sample_abs: 0.008836}
      - {label: as printed, case: t0=30, pcs: 0.78, held: 3765, finish_samples: 2680, eoc: 0.008618, eoc_sample_abs: 0.009004}
      - {label: as printed, case: t0=50, pcs: 0.76, held: 5600, finish_samples: 2553, eoc: 0.009390, eoc_sample_abs: 0.006562}
      - {label: as printed, case: t0=100, pcs: 0.75, held: 10282, finish_samples: 2750, eoc: 0.008959, eoc_sample_abs: 0.005445}
      - {label: one round, case: t0=10, pcs: 0.84, held: 1880, finish_samples: 3920, eoc: 0.004871, eoc_sample_abs: 0.012409}
      - {label: one round, case: t0=20, pcs: 0.78, held: 2805, finish_samples: 2767, eoc: 0.008004, eoc_sample_abs: 0.008836}
      - {label: one round, case: t0=30, pcs: 0.78, held: 3765, finish_samples: 2680, eoc: 0.008618, eoc_sample_abs: 0.009004}
      - {label: one round, case: t0=50, pcs: 0.76, held: 5600, finish_samples: 2553, eoc: 0.009390, eoc_sample_abs: 0.006562}
      - {label: one round, case: t0=100, pcs: 0.75, held: 10282, finish_samples: 2750, eoc: 0.008959, eoc_sample_abs: 0.005445}
    impossible:
      held: >
        The published sums are 2 to 3.8 times B, which the loop as printed cannot give: it stops at
        once, holding exactly B. One round nearly doubles the sum, so the authors' program probably
        ran one. What is left is close to 1,000 at every t0, which is g times the increment: they may
        have added the increment to each design.
    causes:
      pcs: &outliers >
        The published E(OC), 0.005 to 0.009, is the cost of a design 80 to 140 places below the best.
        With three choices in four among the top 50, the others must lie hundreds of places down.
        So the authors' final stage seems to pick a poor design now and then, as the printed
        screen's reversed inequality or far noisier observations would. Ours does not.
      eoc: *outliers
      eoc_sample_abs: *outliers
      finish_samples: >
        Here delta = 0.05 is far above the noise, so the screen leaves one design and Rinott's stage
        takes nothing. The published sums need many survivors with deviations above delta, that is,
        much shorter observations; `where_the_bound_fails` shows what those do to P(CS).
