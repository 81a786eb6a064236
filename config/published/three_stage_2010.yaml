description: >
  Almomani, Baharum and Abdul Rahman (2010), Tables 1 to 4. The report's plots of opportunity cost,
  signed and absolute, are their Figures 1 to 4.
assumptions:
  - An observation is the mean time in system of 10,000 customers, with independent streams.
  - Tables 3 and 4 use the top 5% and t0 = 20, as the text and Table 4 say; Table 3's caption repeats Table 1's.
  - The ten runs of Tables 1 and 3 are compared by their means. Their spread also serves for Tables 2 and 4, which repeat those experiments 100 times.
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
    rows:
      - case: top 2%
        pcs: 0.6
        eoc: 0.0015736
        eoc_sample: 0.00353
        each_run: &table_1
          eoc: [0.00182573, 0.00100401, 0.00018764, 0.00100401, 0.00438819, 0.00062656, 0.00297242, 0.00012506, 0.00316455, 0.00043826]
          eoc_sample: [-0.0009, -0.0011, -0.0012, 0.0017, 0.0021, 0.0007, 0.0044, 0.0012, 0.0323, -0.0039]
    causes: &causes
      eoc: &short >
        The paper's observations are noisier than ours, and so probably shorter: the best design's sample means in its
        Table 1 run from 0.275 to 0.336 for a true mean of 0.25. Its chosen and best designs' means
        move together, which suggests common random numbers. In `where_the_bound_fails`, a tenth of
        the customers doubles E(OC).
      eoc_sample: *short
  - source: 2010, Table 2
    runs: 100
    rows: [{case: top 2%, pcs: 0.60, eoc: 0.00170173, eoc_sample: 0.001808, each_run: *table_1}]
    causes: *causes
  - source: 2010, Table 3
    runs: 10
    rows:
      - case: top 5%
        pcs: 0.9
        eoc: 0.0021505
        eoc_sample: 0.00119
        each_run: &table_3
          eoc: [0.003100481, 0.001067035, 0.005427842, 0.001889169, 0.001635632, 0.002143217, 0.000438267, 0.002016129, 0.000815149, 0.002972426]
          eoc_sample: [0.0012, 0.0011, 0.0036, -0.0092, 0.0057, 0.0061, -0.0023, 0.0061, 0.0009, -0.0013]
    causes: *causes
  - source: 2010, Table 4
    runs: 100
    rows: [{case: top 5%, pcs: 0.88, eoc: 0.00241047, eoc_sample: 0.002601, each_run: *table_3}]
    causes: *causes
