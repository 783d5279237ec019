# Clusters, weights and dropout, and what ignoring them would do.
output: results/simulations/sampling
seed: 2026
methods:
  no_weights: {weights: null}
  complete_rows: {complete_rows: true}
experiments:
  - {designs: [clusters, weights, dropout, together], sizes: [500, 1000, 4000], repetitions: 100}
  - {designs: [clusters, weights, dropout, together], methods: naive, sizes: 4000, repetitions: 40}
  - {designs: together, methods: [no_weights, complete_rows], sizes: 4000, repetitions: 40}
  - {designs: strata, sizes: 2400, repetitions: 100}
