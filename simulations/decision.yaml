# The deployed rule's true spend, and the budget curve's band.
output: results/simulations/decision
seed: 2027
experiments:
  - {designs: [main, money], methods: [default, careful], sizes: 2000, repetitions: 200, extras: {rule: 200}}
  - {designs: [parametric, steps], sizes: 2000, repetitions: 50, extras: {rule: 50}}
  - {designs: [main, money, clusters], sizes: 1000, repetitions: 150, extras: {band: 150}}
