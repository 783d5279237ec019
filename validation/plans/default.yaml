# The default method's intervals, and its rule on fresh people.
output: results/simulations/default
seed: 2026
experiments:
  - {designs: main, sizes: [500, 1000], repetitions: 700, extras: {rule: 300, pooled: 100}}
  - {designs: main, sizes: 4000, repetitions: 300, extras: {rule: 100, pooled: 100}}
  - designs: [parametric, money, flat, overlap, ties, steps]
    sizes: [500, 1000, 4000]
    repetitions: 100
    extras: {pooled: 50}
