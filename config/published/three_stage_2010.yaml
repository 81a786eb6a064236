description: >
  Almomani, Baharum and Abdul Rahman (2010), Tables 1 to 4. The report's plots of opportunity cost,
  signed and absolute, are their Figures 1 to 4.
assumptions:
  - An observation is the mean time in system of 10,000 customers, with independent streams.
  - Tables 3 and 4 use the top 5% and t0 = 20, as the text and Table 4 say; Table 3's caption repeats Table 1's.
  - The ten runs of Tables 1 and 3 are compared by their means.
macroreplications: 400
problem: {model: mm1, designs: 1000, arrival_rate: 1, service_rate: [4, 5], customers: 10000}
procedures:
  three_stage: {sample_size: 50, delta: 0.05, rinott_over: survivors}
cases:
  top 2%: {n0: 30, correct.top_percent: 2}
  top 5%: {n0: 20, correct.top_percent: 5}
published:
  - source: 2010, Table 1
    runs: 10
    rows: [{case: top 2%, pcs: 0.6, eoc: 0.0015736, eoc_sample: 0.00353}]
    causes: &causes
      eoc: &short >
        The paper's observations are noisier than ours, and so probably shorter: the best design's sample means in its
        Table 1 run from 0.275 to 0.336 for a true mean of 0.25. Its chosen and best designs' means
        move together, which suggests common random numbers. In `where_the_bound_fails`, a tenth of
        the customers doubles E(OC).
      eoc_sample: *short
  - source: 2010, Table 2
    runs: 100
    rows: [{case: top 2%, pcs: 0.60, eoc: 0.00170173, eoc_sample: 0.001808}]
    causes: *causes
  - source: 2010, Table 3
    runs: 10
    rows: [{case: top 5%, pcs: 0.9, eoc: 0.0021505, eoc_sample: 0.00119}]
    causes: *causes
  - source: 2010, Table 4
    runs: 100
    rows: [{case: top 5%, pcs: 0.88, eoc: 0.00241047, eoc_sample: 0.002601}]
    causes: *causes
