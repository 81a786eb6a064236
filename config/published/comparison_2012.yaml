description: >
  Almomani and Abdul Rahman (2012), Tables 1 to 5. The report's plots of opportunity cost are their
  Figures 1 and 2.
assumptions:
  - An observation is the mean time in system of 10,000 customers, with independent streams.
  - Table 5's four-stage keeps k = 20, the increment of 50 and B = 10,000 from Table 2.
  - The ten runs of Tables 1 to 3 are compared by their means.
macroreplications: 100
problem: {model: mm1, designs: 3000, arrival_rate: 1, service_rate: [7, 8], customers: 10000}
correct: {top_percent: 1}
procedures:
  three_stage: {sample_size: 200, n0: 20, delta: 0.05, rinott_over: survivors}
  four_stage: {sample_size: 200, keep: 20, n0: 20, increment: 50, budget: 10000, delta: 0.05, rinott_over: survivors}
cases:
  t0=20:
  t0=300: {only: [three_stage], n0: 300}
  10000 designs:
    problem.designs: 10000
    correct.top_percent: 3
    sample_size: 100
    delta: 0.01
    three_stage.n0: 400
    four_stage.n0: 50
published:
  - source: 2012, Table 1
    runs: 10
    rows:
      - {label: three_stage, case: t0=20, pcs: 0.0, survivors: 109.2, finish_samples: 7115.2, eoc: 0.0078825, eoc_sample_abs: 0.0020014}
    causes: &causes
      survivors: &screen >
        With delta = 0.05 above the whole range of the means, the usual screen leaves one design and
        the printed one leaves all that enter it; `where_the_bound_fails` runs both. The published counts follow
        from neither, and the survivors' samples follow the counts.
      finish_samples: *screen
      pcs: &noise >
        The published choices are often hundreds of places below the best, and the published Rinott
        sizes need deviations near delta, about 30 times ours. So the paper's observations are probably
        far shorter than 10,000 customers. In `where_the_bound_fails`, shorter ones lower P(CS) and
        raise E(OC), but then the other tables' P(CS) no longer come out: no one length fits all.
        Table 5's four-stage settings are also assumed.
      eoc: *noise
      eoc_sample_abs: *noise
      held: >
        The published sum in Table 4 is close to all the samples that our run takes, about 20,000,
        so it probably includes those of the designs that were replaced. Table 5 does not state its
        budget, and ours may be too small.
  - source: 2012, Table 2
    runs: 10
    rows:
      - {label: four_stage, case: t0=20, pcs: 0.9, survivors: 13.8, held: 22410.4, finish_samples: 6088.2, eoc: 0.001502, eoc_sample_abs: 0.0017945}
    causes: *causes
  - source: 2012, Table 3
    runs: 10
    rows:
      - {case: t0=300, pcs: 0.7, survivors: 12.9, finish_samples: 28440, eoc: 0.0014238, eoc_sample_abs: 0.0009089}
    causes: *causes
  - source: 2012, Table 4
    runs: 100
    rows:
      - {case: t0=300, pcs: 0.80, finish_samples: 29305, eoc: 0.00161597, eoc_sample_abs: 0.000931827}
      - {label: four_stage, case: t0=20, pcs: 0.83, held: 20793, finish_samples: 4372, eoc: 0.001800993, eoc_sample_abs: 0.001818919}
    causes: *causes
  - source: 2012, Table 5
    runs: 100
    rows:
      - {label: three_stage, case: 10000 designs, pcs: 0.89, finish_samples: 69371, eoc: 0.00098631, eoc_sample_abs: 0.000417065}
      - {label: four_stage, case: 10000 designs, pcs: 0.91, held: 46999, finish_samples: 23226, eoc: 0.000842583, eoc_sample_abs: 0.000931048}
    causes: *causes
