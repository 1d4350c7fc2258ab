# Rscript peer.R PACKAGE DATA.csv FORMULA FAMILY CALL prints the median seconds of one fit, and the package's version.
arguments <- as.list(setNames(commandArgs(trailingOnly = TRUE), c("package", "path", "formula", "family", "call")))
table <- read.csv(arguments$path, stringsAsFactors = TRUE)
model <- as.formula(arguments$formula)
invisible(loadNamespace(arguments$package))

job <- if (nzchar(arguments$call)) {
  str2lang(arguments$call)
} else if (arguments$package == "glmnet") {
  covariates <- data.matrix(table[grep("^x", names(table))])
  quote(glmnet::cv.glmnet(covariates, table$y, family = arguments$family))
} else if (arguments$package == "glmmTMB") {
  quote(glmmTMB::glmmTMB(model, table, family = arguments$family))
} else if (arguments$family == "gaussian") {
  quote(lme4::lmer(model, table, REML = FALSE))
} else {
  quote(lme4::glmer(model, table, family = arguments$family))
}

seconds <- c()
repeat {
  seconds <- c(seconds, system.time(suppressMessages(suppressWarnings(eval(job))), gcFirst = FALSE)[["elapsed"]])
  if (sum(seconds) > 3 || length(seconds) == 21) break
}
cat(median(if (length(seconds) > 1) seconds[-1] else seconds), format(packageVersion(arguments$package)))
