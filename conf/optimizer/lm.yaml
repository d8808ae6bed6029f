# Levenberg-Marquardt: damped Gauss-Newton steps, the first choice for small networks
name: lm
damping: null  # of the first step; higher is more cautious
weight_decay: null  # times the sum of squared weights, added to the mean squared error
