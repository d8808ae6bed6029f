# Bayesian regularization: Levenberg-Marquardt that estimates its own weight decay
name: br
damping: null  # of the first step; higher is more cautious
weight_decay: null  # of the first step; above 0
