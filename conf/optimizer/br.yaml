# Bayesian regularization: Levenberg-Marquardt that estimates its own weight decay
name: br
damping: null  # the first step's damping; higher is more cautious
weight_decay: null  # the first step's weight decay, above 0; later steps estimate their own
