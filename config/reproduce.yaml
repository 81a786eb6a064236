description: |
  # Verdicts on the published figures

  `make reproduce` writes this page from the study files in `config/published/`, in one run over one
  cache. Each file also runs alone, and has its own report in `results/<name>/`. Published numbers
  are only compared with; they steer no computation. Times in the papers are not compared.
  [The summary](reproduction.md) says what to conclude, and
  [procedures](procedures.md#how-the-papers-are-read) how the papers are read.
studies:
  - published/three_stage_2010.yaml
  - published/initial_sample_2011.yaml
  - published/comparison_2012.yaml
  - published/hong_nelson_tables.yaml
  - published/hong_nelson_costs.yaml
  - published/hong_nelson_region.yaml
  - published/hong_jiang_zhong_2022.yaml
  - published/li_fan_hong_2023.yaml
  - published/thesis_cases.yaml
  - published/thesis_t0.yaml
  - published/thesis_increment.yaml
  - published/thesis_budget.yaml
  - published/thesis_stopping.yaml
  - published/thesis_three_stage.yaml
  - published/thesis_two_stage.yaml
  - published/thesis_buffers.yaml
  - published/where_the_bound_fails.yaml
figures:
  where_the_bound_fails/sweep_problem_customers: >
    P(CS) against the customers in an observation. The papers' bound is 0.857 throughout, and with
    independent streams and short observations every procedure falls far below it. The printed screen
    keeps more designs but changes no choice. Under common random numbers, three-stage finds its sample's
    best at any length.
  comparison_2012/pcs_cost: The 2012 paper's experiments, with the papers' bound.
  hong_nelson_region/continuation_region: KN's continuation region, with a real sample path.
