# The paper's three tables, with its own procedure.
output: results/studies/paper
seed: 2026
chunk: 250
experiments:
  - {designs: main, methods: paper_true, sizes: [500, 1000, 4000, 16000], repetitions: 1000}
  - {designs: parametric, methods: paper_logistic, sizes: [500, 1000, 4000, 16000], repetitions: 1000}
  - {designs: main, methods: paper_stack, sizes: [500, 1000, 4000], repetitions: 200}
  - {designs: main, methods: paper_stack, sizes: 16000, repetitions: 50}
  - {designs: main, methods: paper_five, sizes: 500, repetitions: 100}
