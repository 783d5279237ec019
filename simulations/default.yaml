# The default method's intervals, and its rule on fresh people.
output: results/simulations/default
seed: 2026
experiments:
  - {designs: main, sizes: [500, 1000, 4000], repetitions: 500, extras: {rule: 500, pooled: 150}}
  - designs: [parametric, money, flat, overlap, ties, steps]
    sizes: [500, 1000, 4000]
    repetitions: 200
    extras: {rule: 20, pooled: 50}
