# Large studies. Above 20,000 rows there is one split and no search for patterns, and above 200,000
# the curve and the tree use one-step estimates.
output: results/simulations/large
seed: 2030
chunk: 20
experiments:
  - {designs: [main, money], sizes: 50000, repetitions: 100}
  - {designs: main, sizes: 210000, repetitions: 100, extras: {band: 100}}
