# How often a study with nothing wrong in its data or its config is warned of a fault.
output: results/simulations/warnings
seed: 2040
chunk: 25
experiments:
  - {designs: random, sizes: [500, 2000], repetitions: 200}
  - {designs: trials, sizes: 960, repetitions: 200}
