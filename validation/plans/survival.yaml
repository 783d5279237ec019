# Censored outcomes and accrued costs.
output: results/simulations/survival
seed: 2034
chunk: 50
experiments:
  - designs: [censored_time, censored_risk, censored_heavily, censored_quality]
    sizes: [1000, 4000]
    repetitions: 100
    extras: {claims: 100}
