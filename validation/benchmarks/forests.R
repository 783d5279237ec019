# grf with its defaults, on one thread: forests.R STUDY.csv PEOPLE.csv [HORIZON]
# Prints the CPU seconds and the version, and then each fresh person's effects.
suppressMessages(library(grf))
arguments <- commandArgs(trailingOnly = TRUE)
study <- read.csv(arguments[1])
people <- as.matrix(read.csv(arguments[2]))
x <- as.matrix(study[colnames(people)])
known <- if ("chance" %in% names(study)) study$chance

effect <- function(y) {
  if (identical(as.numeric(y), as.numeric(study$t))) return(rep(1, nrow(people)))
  forest <- causal_forest(x, y, study$t, num.threads = 1, seed = 1)
  predict(forest, people, num.threads = 1)$predictions
}

started <- proc.time()[["user.self"]]
if (length(arguments) > 2) {
  horizon <- as.numeric(arguments[3])
  forest <- causal_survival_forest(
    x, study$time, study$t, study$event, W.hat = known, target = "RMST", horizon = horizon,
    failure.times = seq(0, horizon, length.out = 101), num.threads = 1, seed = 1
  )
  seconds <- proc.time()[["user.self"]] - started
  effects <- cbind(predict(forest, people, num.threads = 1)$predictions, 1)
} else {
  effects <- cbind(effect(study$y), effect(study$c))
  seconds <- proc.time()[["user.self"]] - started
}
cat(seconds, format(packageVersion("grf")), "\n")
write.table(effects, row.names = FALSE, col.names = FALSE)
