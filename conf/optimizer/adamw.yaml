# Adam with decoupled weight decay, from torch
name: adamw
lr: null  # learning rate
betas: null  # decay of the gradient's running [mean, square]
weight_decay: null  # shrinkage per step, times the learning rate
