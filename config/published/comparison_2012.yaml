description: >
  Almomani and Abdul Rahman (2012), Tables 1 to 5. The report's plots of opportunity cost are their
  Figures 1 and 2.
assumptions:
  - An observation is the mean time in system of 10,000 customers, with independent streams.
  - Table 5's four-stage keeps k = 20, the increment of 50 and B = 10,000 from Table 2.
  - The ten runs of Tables 1 to 3 are compared by their means. Their spread also serves for Table 4, which repeats those experiments 100 times.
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
      - label: three_stage
        case: t0=20
        pcs: 0.0
        survivors: 109.2
        finish_samples: 7115.2
        eoc: 0.0078825
        eoc_sample_abs: 0.0020014
        each_run:
          survivors: [72, 112, 145, 67, 186, 88, 148, 93, 50, 131]
          finish_samples: [4684, 7220, 9367, 4338, 12132, 5809, 9711, 6037, 3366, 8488]
          eoc: [0.018130246, 0.007142857, 0.006604794, 0.002315855, 0.002689141, 0.011194413, 0.003149573, 0.019938603, 0.00472981, 0.00292962]
          eoc_sample_abs: [0.000451923, 0.004078115, 0.001121827, 0.003358024, 0.002312955, 0.00015101, 0.001015146, 0.00039749, 0.004025164, 0.003102494]
    causes: &causes
      survivors: &screen >
        With delta = 0.05 above the whole range of the means, the usual screen leaves one design and
        the printed one leaves all that enter it; `where_the_bound_fails` runs both. The published counts follow
        from neither at our noise, and the survivors' samples follow the counts. Table 1 has 64 to 67
        samples per survivor in every run, which observations of about 10 customers would give.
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
      - label: four_stage
        case: t0=20
        pcs: 0.9
        survivors: 13.8
        held: 22410.4
        finish_samples: 6088.2
        eoc: 0.001502
        eoc_sample_abs: 0.0017945
        each_run: &table_2
          survivors: [10, 18, 3, 9, 16, 17, 13, 19, 16, 17]
          held: [18743, 39479, 21429, 17336, 22292, 22464, 16995, 23436, 18837, 23093]
          finish_samples: [1611, 24249, 4185, 683, 5484, 6889, 1019, 7679, 2685, 6398]
          eoc: [0.000027216, 0.000197552, 0.000143, 0.000081679, 0.000047635, 0.000006803, 0.000156634, 0.000102114, 0.000054443, 0.014202697]
          eoc_sample_abs: [0.004189763, 0.002972592, 0.001213327, 0.000652923, 0.001791123, 0.000703828, 0.003093975, 0.000137651, 0.002445665, 0.000744456]
    causes: *causes
  - source: 2012, Table 3
    runs: 10
    rows:
      - case: t0=300
        pcs: 0.7
        survivors: 12.9
        finish_samples: 28440
        eoc: 0.0014238
        eoc_sample_abs: 0.0009089
        each_run: &table_3
          survivors: [19, 17, 18, 15, 19, 7, 9, 2, 9, 14]
          finish_samples: [38700, 5100, 44400, 31500, 38700, 11100, 24000, 21600, 29100, 40200]
          eoc: [0.00018391, 0.011646642, 0.000197552, 0.000416175, 0.000006803, 0.001276613, 0.000170271, 0.000149817, 0.000061251, 0.000129369]
          eoc_sample_abs: [0.001103857, 0.000048268, 0.000949636, 0.001044223, 0.000195119, 0.001045452, 0.000760501, 0.00127374, 0.001507465, 0.00116025]
    causes: *causes
    impossible: &multiples
      finish_samples: >
        Each of Table 3's ten sums is a multiple of t0 = 300 (129, 17, 148, 105, … times), whatever
        number of survivors is printed beside it. Rinott's stage gives a survivor the larger of t0 and
        a number that follows from its variance, so a sum is a multiple of 300 by more than luck only
        if it is 300 times the survivors. That is so in one run of the ten. Table 4 averages the same
        experiment.
  - source: 2012, Table 4
    runs: 100
    rows:
      - {case: t0=300, pcs: 0.80, finish_samples: 29305, eoc: 0.00161597, eoc_sample_abs: 0.000931827, each_run: *table_3}
    causes: *causes
    impossible: *multiples
  - source: 2012, Table 4
    runs: 100
    rows:
      - {label: four_stage, case: t0=20, pcs: 0.83, held: 20793, finish_samples: 4372, eoc: 0.001800993, eoc_sample_abs: 0.001818919, each_run: *table_2}
    causes: *causes
  - source: 2012, Table 5
    runs: 100
    rows:
      - {label: three_stage, case: 10000 designs, pcs: 0.89, finish_samples: 69371, eoc: 0.00098631, eoc_sample_abs: 0.000417065}
      - {label: four_stage, case: 10000 designs, pcs: 0.91, held: 46999, finish_samples: 23226, eoc: 0.000842583, eoc_sample_abs: 0.000931048}
    causes: *causes
