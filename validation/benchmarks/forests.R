# grf with its defaults, on one thread: forests.R STUDY.csv PEOPLE.csv HORIZON
# Prints each fresh person's effect.
suppressMessages(library(grf))
arguments <- commandArgs(trailingOnly = TRUE)
study <- read.csv(arguments[1])
people <- as.matrix(read.csv(arguments[2]))
horizon <- as.numeric(arguments[3])
known <- if ("chance" %in% names(study)) study$chance

forest <- causal_survival_forest(
  as.matrix(study[colnames(people)]), study$time, study$t, study$event, W.hat = known,
  target = "RMST", horizon = horizon, failure.times = seq(0, horizon, length.out = 101),
  num.threads = 1, seed = 1
)
effects <- predict(forest, people, num.threads = 1)$predictions
write.table(effects, row.names = FALSE, col.names = FALSE)
