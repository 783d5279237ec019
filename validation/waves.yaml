# The plan of validation/waves.py. The numbers of runs were fixed before the first was made.
seed: 2047
two_years: {rows: 4000, repetitions: 160}
loops:
  - {design: two_arms, rows: 1500, waves: 5, holdout: 0.2, repetitions: 45}
  - {design: three_arms, rows: 1500, waves: 5, holdout: 0.2, repetitions: 25}
