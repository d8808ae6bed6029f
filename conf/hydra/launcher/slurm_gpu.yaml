# A Slurm job with one GPU for each run. Use it with trainer=gpu, and add hydra.launcher.partition=NAME.
defaults:
  - submitit_slurm

gpus_per_node: 1
cpus_per_task: 4
mem_gb: 16
timeout_min: 240
max_num_timeout: 3  # a job that runs out of time is queued again, and its fit resumes
