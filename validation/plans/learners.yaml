# The effect learners' rankings. The deployed rule is one fit on all rows, so one split will do.
output: results/simulations/learners
seed: 2026
methods:
  blend: {repeats: 1}
  plugin: {repeats: 1, effect_learner: plugin}
  dr: {repeats: 1, effect_learner: dr}
  r: {repeats: 1, effect_learner: r}
  ratio: {repeats: 1, effect_learner: ratio}
experiments:
  - designs: [main, parametric, money, overlap, ties, steps]
    methods: [blend, plugin, dr, r, ratio]
    sizes: [1000, 4000]
    repetitions: 10
    extras: {rule: 10}
