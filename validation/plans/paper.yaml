# The paper's three tables, with its own procedure. It does not say how many folds it used.
output: results/simulations/paper
seed: 2026
chunk: 250
methods:
  logistic_5_folds: {method: paper, folds: 5, learners: [{glm: {penalty: 0}}]}
  shrunk_stack: {method: paper, learners: [glm, ridge, lightgbm]}
experiments:
  - {designs: main, methods: paper_true, sizes: [500, 1000, 4000, 16000], repetitions: 1000}
  - {designs: parametric, methods: paper_logistic, sizes: [500, 1000, 4000, 16000], repetitions: 1000}
  - {designs: parametric, methods: logistic_5_folds, sizes: [500, 1000, 4000], repetitions: 1000}
  - {designs: main, methods: paper_stack, sizes: [500, 1000, 4000], repetitions: 200}
  - {designs: main, methods: paper_stack, sizes: 16000, repetitions: 50}
  - {designs: main, methods: shrunk_stack, sizes: [500, 1000, 4000], repetitions: 200}
  - {designs: main, methods: paper_five, sizes: [500, 1000], repetitions: 100}
