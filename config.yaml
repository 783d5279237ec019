# The example: who should be made eligible for a 401(k) plan, if a quarter of all households may
# take part? docs/config.md lists every key, and data/README.md describes the study.
#
# Eligibility was not randomised. The answer assumes that, among households alike in these
# covariates, it is unrelated to what they would have saved anyway.

data: data/401ksubs.csv

treatment: e401k  # eligible for a plan
cost: p401k  # takes part in one
outcome: nettfa  # net financial assets, in $1,000
covariates: [inc, age, marr, male, fsize, pira]

budget: 0.25
alpha: 1

labels:
  e401k: eligibility
  p401k: take-up
  nettfa: net assets
  inc: income
  marr: married
  pira: has an IRA
  fsize: family size
units: {nettfa: "$1,000", inc: "$1,000"}
