# What following the advice earns, and whether a scored list delivers what it promises.
# The constants of the advice were chosen on seed 1, and are reported on this one.
output: results/simulations/advice
seed: 2031
chunk: 10
experiments:
  - {designs: [worth_it, worth_it_by_degrees], sizes: 4000, repetitions: 30, extras: {advice: 30}}
  - {designs: equal_arms, sizes: 2000, repetitions: 60, extras: {lottery: 60}}
  - {designs: [placebo, skewed_gain, skewed_spend], sizes: 2000, repetitions: 100, extras: {lists: 100}}
  - {designs: programmes, sizes: [1000, 4000], repetitions: 100, extras: {advice: 100}}
