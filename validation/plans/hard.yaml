# Kinds of study that are hard: sites, curved confounding, unsure spends and a wild cell.
output: results/simulations/hard
seed: 2028
chunk: 50
experiments:
  - {designs: [sites, sites_numbered, sites_as_clusters, sites_nested], sizes: 2400, repetitions: 150}
  - {designs: sites, sizes: 10000, repetitions: 50}
  - {designs: [curved, curved_many], sizes: 1000, repetitions: 150}
  - {designs: [skewed, small_arm, small_budget], sizes: 1000, repetitions: 150, extras: {rule: 150}}
  - {designs: [trial, wild_cell], sizes: 800, repetitions: 100}
