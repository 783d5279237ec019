# Random trials in pairs, blocks, clusters and strata, with the right config and with a slip in it.
output: results/simulations/trials
seed: 2032
chunk: 25
experiments:
  - {designs: trials, sizes: 960, repetitions: 1000, extras: {everything: 200}}
  - {designs: slips, sizes: 960, repetitions: 500}
