# Gradient descent (back-propagation), from torch
name: sgd
lr: null  # learning rate
momentum: null  # share of the last step that is kept
weight_decay: null  # L2 penalty
