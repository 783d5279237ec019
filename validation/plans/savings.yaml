# Treatments that save money, with budgets at and below the cost of treating nobody.
output: results/simulations/savings
seed: 2029
chunk: 50
experiments:
  - {designs: savers, sizes: 2000, repetitions: 200}
  - {designs: savers_on_average, sizes: 2000, repetitions: 100}
