# BFGS: quasi-Newton steps with a Wolfe line search
name: bfgs
weight_decay: null  # times the sum of squared weights, added to the loss
