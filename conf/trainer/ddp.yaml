# Train a window network on every GPU, with a process for each
# With no GPU, trainer.devices=2 gives two processes on the CPU. For several machines, add +trainer.num_nodes=N.
defaults:
  - cpu
  - _self_

accelerator: auto
devices: auto
strategy: ddp
