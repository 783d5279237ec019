# After the study: a total on a shifted list, a rule judged on a new study, and hidden confounding.
output: results/simulations/after
seed: 2028
chunk: 50
experiments:
  - {designs: [main, money, steps], sizes: 4000, repetitions: 40, extras: {total: 40}}
  - {designs: four_arms, sizes: 4000, repetitions: 20, extras: {total: 20}}
  - {designs: [main, trial], sizes: 500, repetitions: 150, extras: {judged: 150}}
  - {designs: together, sizes: 1000, repetitions: 100, extras: {judged: 100}}
  - {designs: useless_arm, sizes: 1000, repetitions: 50, extras: {judged: 50}}
  - {designs: hidden, sizes: 2000, repetitions: 100, extras: {bounds: 100}}
