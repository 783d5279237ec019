# Limits beside the budget: coverage at two sizes, and the share of the best possible gain at a third.
output: results/simulations/limits
seed: 2033
chunk: 30
experiments:
  - designs: [capped, floors, equal_shares, never_always, two_resources, households, five_limits]
    sizes: 1500
    repetitions: 120
    extras: {limits: 120}
  - {designs: just_binding, sizes: 1500, repetitions: 240, extras: {limits: 240}}
  - {designs: capped, sizes: 6000, repetitions: 240, extras: {limits: 240}}
  - designs: [floors, equal_shares, never_always, two_resources, households, just_binding, five_limits]
    sizes: 6000
    repetitions: 60
    extras: {limits: 60}
  - designs: [capped, floors, equal_shares, never_always, two_resources, households, just_binding, five_limits]
    sizes: 4000
    repetitions: 12
    extras: {limits: 12}
