# Train on one CUDA device
defaults:
  - cpu
  - _self_

accelerator: cuda
