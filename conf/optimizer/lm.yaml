# Levenberg-Marquardt: damped Gauss-Newton steps, the first choice for small networks
name: lm
damping: null  # the first step's damping; higher is more cautious
weight_decay: null  # the factor on the sum of squared weights, which is added to the mean squared error
