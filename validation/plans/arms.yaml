# Three to six arms: the intervals, the true spend, and the rule against one analysis per arm.
output: results/simulations/arms
seed: 2028
chunk: 30
experiments:
  - designs: &all [four_arms, rare_arm, doses, useless_arm, twin_arms, saving_arm, flat_arms]
    sizes: 1500
    repetitions: 60
    extras: {rule: 30}
  - {designs: *all, sizes: 6000, repetitions: 40, extras: {rule: 10}}
  - {designs: [four_arms, rare_arm, doses], sizes: 4000, repetitions: 30, extras: {rule: 30, baseline: 30}}
