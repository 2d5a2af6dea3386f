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

# Each pair of conditions within each group, and its change between each pair of groups.
in_groups <- function(pair) {
  change <- split(means[, pair[2]] - means[, pair[1]], group)
  row <- function(name, test, sd) {
    data.frame(group = name, condition = pair[2], reference = pair[1], t = test$statistic,
               df = test$parameter, p = test$p.value, dz = mean(test$conf.int) / sd,
               ci_low = test$conf.int[1], ci_high = test$conf.int[2])
  }
  within <- lapply(names(change), function(g) row(g, t.test(change[[g]]), sd(change[[g]])))
  between <- combn(names(change), 2, simplify = FALSE, FUN = function(g) {
    row(paste(g[2], "-", g[1]), t.test(change[[g[2]]], change[[g[1]]]),
        sigma(lm(values ~ ind, stack(change[g]))))
  })
  do.call(rbind, c(within, between))
}
groups <- do.call(rbind, combn(conditions, 2, simplify = FALSE, FUN = in_groups))
family <- ifelse(groups$group %in% levels(group), groups$group, "between")
groups$p_holm <- ave(groups$p, family, FUN = function(p) p.adjust(p, "holm"))
write.csv(groups, "group-differences.csv", row.names = FALSE)

# Repeated-measures correlation is an analysis of covariance (Bakdash and Marusich, 2017).
rated <- d[c("person", "score")]
rated$rating <- round(3 * rnorm(13)[who] + 0.4 * d$score + rnorm(nrow(d)), 2)
rated$errors <- round(d$score[!duplicated(who)][who] - 0.2 * d$score + rnorm(nrow(d)), 2)
rated$errors[c(sample(9:104, 20), 2:8)] <- NA  # which leaves p01 one block
write.csv(rated, "rated.csv", row.names = FALSE, na = "")
correlation <- function(value) {
  fit <- lm(rated$score ~ rated$person + rated[[value]])
  slope <- tail(coef(summary(fit)), 1)
  squares <- tail(anova(fit)[["Sum Sq"]], 2)
  r <- sign(slope[1]) * sqrt(squares[1] / sum(squares))
  interval <- tanh(atanh(r) + qnorm(c(0.025, 0.975)) / sqrt(fit$df.residual - 1))
  data.frame(value = value, r = r, df = fit$df.residual, p = slope[4], slope = slope[1],
             ci_low = interval[1], ci_high = interval[2])
}
correlations <- do.call(rbind, lapply(c("rating", "errors"), correlation))
correlations$p_holm <- p.adjust(correlations$p, "holm")
write.csv(correlations, "correlations.csv", row.names = FALSE)
