# BFGS: quasi-Newton steps with a Wolfe line search
name: bfgs
weight_decay: null  # the factor on the sum of squared weights, which is added to the loss
