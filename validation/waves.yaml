# The plan of validation/waves.py. The numbers of runs were fixed before the first was made.
# One random split, and for most designs one learner, keep the time down.
seed: 3163
loops:
  - {name: two_years, design: two_arms, rows: 4000, waves: 2, holdout: 0.1, repeats: 1, repetitions: 40}
  - {design: two_arms, rows: 1500, waves: 5, holdout: 0.2, repeats: 1, repetitions: 14}
  - {design: three_arms, rows: 1500, waves: 5, holdout: 0.2, repeats: 1, repetitions: 7}
  - &small {design: new_clusters, rows: 1200, waves: 3, holdout: 0.2, repeats: 1, learners: [glm], repetitions: 18}
  - {<<: *small, design: shared_clusters}
  - {<<: *small, design: treated_clusters}
  - {<<: *small, design: weights}
  - {<<: *small, design: censoring}
  - {<<: *small, design: limits}
  - {<<: *small, design: usual_costs}
  - {<<: *small, design: noisy_years}
changes:
  - &curved {design: other_arms, rows: 2000, folds: 2, repeats: 1, learners: [glm], repetitions: 40}
  - {<<: *curved, design: other_weights}
  - {<<: *curved, design: other_people}
  - {<<: *curved, design: smaller_effect}
