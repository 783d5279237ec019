# Arms that some people had no chance of, with the chances given, and learned from the wave.
output: results/simulations/barred
seed: 2035
chunk: 50
methods:
  learned_chances: {propensity: null}
experiments:
  - {designs: [held_back, added_later, pooled_campaigns], sizes: 2500, repetitions: 100, extras: {identified: 100}}
  - {designs: [added_later, pooled_campaigns], methods: learned_chances, sizes: 2500, repetitions: 50, extras: {identified: 50}}
