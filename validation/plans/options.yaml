# Whether the numbers beside each option hold on new people, and whether the advice allows for luck.
# The priors of the expected effects were chosen on seed 1, and are reported on this one.
output: results/simulations/options
seed: 2033
chunk: 25
experiments:
  - {designs: [large_effect, useless_guidelines, good_guideline], sizes: 1000, repetitions: 200, extras: {offers: 200}}
  - {designs: dense_effect, sizes: [500, 1000], repetitions: 200, extras: {offers: 200}}
  - {designs: six_modifiers, sizes: 4000, repetitions: 100, extras: {offers: 100}}
  - {designs: steep_score, sizes: 3000, repetitions: 100, extras: {offers: 100}}
  - {designs: six_equal_arms, sizes: 1400, repetitions: 100, extras: {offers: 100}}
  - {designs: costs_vary, sizes: 1500, repetitions: 100, extras: {offers: 100, costlier: 100}}
  - {designs: eligible_by_index, sizes: 1000, repetitions: 100, extras: {offers: 100}}
