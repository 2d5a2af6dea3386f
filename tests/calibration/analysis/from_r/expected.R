# Writes made-up scores, and R's statistics for them. In this folder: Rscript expected.R
# The files here are from R 4.5.3 with car 3.1.5.
options(contrasts = c("contr.sum", "contr.poly"))
set.seed(1)
conditions <- c("a", "b", "c", "d")
d <- expand.grid(condition = conditions, day = factor(1:2), person = sprintf("p%02d", 1:13))
who <- as.integer(d$person)
k <- as.integer(d$condition)
d$group <- factor(rep(c("x", "y", "z"), c(6, 4, 3))[who])
# The noise grows with the condition, so sphericity does not hold.
d$score <- round(rnorm(13)[who] + 0.3 * k + 0.2 * k * (d$group == "y") + rnorm(nrow(d), 0, k^2 / 8), 3)
write.csv(d, "scores.csv", row.names = FALSE)

wide <- function(factors) {
  means <- tapply(d$score, list(d$person, interaction(d[factors])), mean)
  list(means = means, cells = expand.grid(lapply(d[factors], function(f) factor(levels(f)))))
}

means <- wide("condition")$means
pairs <- do.call(rbind, combn(conditions, 2, simplify = FALSE, FUN = function(pair) {
  test <- t.test(means[, pair[2]], means[, pair[1]], paired = TRUE)
  change <- means[, pair[2]] - means[, pair[1]]
  data.frame(condition = pair[2], reference = pair[1], t = test$statistic, df = test$parameter,
             p = test$p.value, dz = mean(change) / sd(change),
             ci_low = test$conf.int[1], ci_high = test$conf.int[2])
}))
pairs$p_holm <- p.adjust(pairs$p, "holm")
write.csv(pairs, "differences.csv", row.names = FALSE)

group <- d$group[!duplicated(d$person)]
effects <- function(factors) {
  within <- c("condition", intersect("day", factors))
  w <- wide(within)
  fit <- if ("group" %in% factors) lm(w$means ~ group) else lm(w$means ~ 1)
  design <- reformulate(paste(within, collapse = "*"))
  s <- suppressWarnings(summary(car::Anova(fit, idata = w$cells, idesign = design, type = 3),
                                multivariate = FALSE))
  u <- unclass(s$univariate.tests)[-1, , drop = FALSE]
  # car corrects only effects with more than one degree of freedom within people.
  gg <- unclass(s$pval.adjustments)
  at <- match(rownames(u), rownames(gg))
  epsilon <- ifelse(is.na(at), 1, gg[at, 1])
  data.frame(factors = paste(factors, collapse = " "), effect = rownames(u), F = u[, 5],
             df1 = u[, 2] * epsilon, df2 = u[, 4] * epsilon, epsilon = epsilon,
             p = ifelse(is.na(at), u[, 6], gg[at, 2]), p_uncorrected = u[, 6],
             partial_eta_squared = u[, 1] / (u[, 1] + u[, 3]))
}
designs <- list(character(), "day", "group", c("day", "group"))
write.csv(do.call(rbind, lapply(designs, effects)), "anova.csv", row.names = FALSE)
