# Importance, the lead over a score in use, and next year's check of a list with a holdout.
output: results/simulations/at_work
seed: 2036
chunk: 50
experiments:
  - designs: [three_of_twenty, three_with_twins, three_for_both_arms, three_with_arms]
    sizes: 4000
    repetitions: 50
    extras: {importance: 50}
  - {designs: good_score, sizes: [1000, 4000], repetitions: 200, extras: {rival: 200}}
  - {designs: [risk_score, banded_score], sizes: [1000, 4000], repetitions: 100, extras: {rival: 100}}
  - {designs: [good_score, capped], sizes: 3000, repetitions: 300, extras: {holdout: 300}}
  - {designs: never_always, sizes: 3000, repetitions: 100, extras: {holdout: 100}}
