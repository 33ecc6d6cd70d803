# Writes workspace.RData, which R 4.5 saved for test_r_workspace.py.
towns <- data.frame(
  A = c(TRUE, FALSE, TRUE, TRUE, FALSE),
  B = factor(c("in", "out", "out", "in", "out")),
  size = c(0.5, 1.25, NA, -2, 3),
  rank = 1:5
)
fit <- glm(A ~ rank, binomial, towns)
towns$bytes <- as.raw(251:255)
towns$notes <- as.list(1:5)
attr(towns, "made_by") <- function(x) x
counts <- table(towns$A, towns$B)
twice <- compiler::cmpfun(eval(bquote(function(x) .(function(y) 2 * y)(x))))
average <- mean
package <- as.environment("package:stats")
waiting <- (function(a, ...) function() a)(1 + 2, 3)
ultimate <- data.frame(A = c(7, 8))
save.image("workspace.RData", compress = "xz")
