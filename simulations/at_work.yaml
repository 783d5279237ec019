# Importance, the lead over a score in use, and next year's check of a list with a holdout.
output: results/simulations/at_work
seed: 2036
chunk: 50
experiments:
  - {designs: [three_of_twenty, three_with_arms, three_with_twins], sizes: 4000, repetitions: 50, extras: {importance: 50}}
  - {designs: [good_score, risk_score, banded_score], sizes: [1000, 4000], repetitions: 100}
  - {designs: [good_score, capped, never_always], sizes: 3000, repetitions: 100, extras: {holdout: 100}}
