# Adam, from torch
name: adam
lr: null  # learning rate
betas: null  # decay of the gradient's running [mean, square]
weight_decay: null  # L2 penalty
