# Clusters, weights and dropout, and what ignoring them would do.
output: results/studies/sampling
seed: 2026
experiments:
  - {designs: [clusters, weights, dropout, together], sizes: [500, 1000, 4000], repetitions: 200}
  - {designs: [clusters, weights, dropout, together], methods: naive, sizes: 4000, repetitions: 60}
