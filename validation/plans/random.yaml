# A thousand studies, each from a design of its own.
output: results/simulations/random
seed: 2028
chunk: 60
experiments:
  - {designs: random, sizes: [500, 1000], repetitions: 355}
  - {designs: random, sizes: 2000, repetitions: 200}
  - {designs: random, sizes: 4000, repetitions: 100}
