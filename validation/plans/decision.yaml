# The deployed rule's true spend, the curve's band, the options, the groups and the test of targeting.
output: results/simulations/decision
seed: 2028
chunk: 50
experiments:
  - {designs: [main, money], sizes: 2000, repetitions: 100, extras: {rule: 100, options: 100}}
  - {designs: [main, money], methods: careful, sizes: 2000, repetitions: 100, extras: {rule: 100}}
  - {designs: [main, money, clusters], sizes: 1000, repetitions: 60, extras: {band: 60}}
  - {designs: together, sizes: 1000, repetitions: 100, extras: {options: 100}}
  - {designs: four_arms, sizes: 1500, repetitions: 40, extras: {options: 40}}
  - {designs: [constant, constant_clusters], sizes: 500, repetitions: 300, extras: {options: 150}}
  - {designs: constant, sizes: 2000, repetitions: 150}
