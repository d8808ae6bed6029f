# A value of null leaves a setting to the model or to the library, where its default is written.
defaults:
  - _self_
  - data: demo
  - task: day_ahead
  - filter: null
  - optimizer: null
  - trainer: cpu
  - model: cascade
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seed: 0
checkpoint: null  # a fitted model to use in place of `model`

hydra:
  job:
    chdir: false
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
