# A value of null leaves a setting to the model or to the library, where its default is written.
defaults:
  - _self_
  - data: demo
  - task: day_ahead
  - filter: null
  - optimizer: null
  - trainer: cpu
  - logger: null
  - model: residual_ensemble
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seed: 0
checkpoint: null  # a pretrained name or a file, to use in place of `model`
quantiles: null  # like [0.05,0.5,0.95]; by default 0.05 and 0.95 from a model that has them, and [] for none
paths: false  # true to write the sample paths of zoo forecast too
scenarios: null  # what-ifs for zoo forecast, each with its shifts: {hot:{temperature:3}}
store: null  # where zoo forecast keeps each issue, for zoo score: a file for SQLite, or a URL
runs: null  # for zoo score, in place of a store: a folder with the folders of zoo forecast in it
output:  # with any of these, zoo forecast writes a further file, delivery.FORMAT
  format: null  # csv, parquet, xlsx or json
  layout: null  # long, or wide for a column for each series
  stamps: null  # whether a time is the start or the end of its interval
  timezone: null  # the zone of its times
  unit: null  # such as kW or MWh
shards: null  # how many runs to split a fleet into, for a launcher to spread out
shard: null  # which part of a split fleet this run takes; the command sets it
metric: null  # the error that a sweep ranks by and a search minimises, like crps; by default mape, or nmae near zero
validation_days: null  # for hydra/sweeper=optuna: the length of the period before the test that it scores on

hydra:
  job:
    chdir: false
    config:
      override_dirname:
        exclude_keys: [metric]  # it changes no run, so a sweep can be ranked anew
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
    subdir: ${run_folder:${hydra.job.override_dirname},${hydra.sweeper._target_}}
  callbacks:
    start:
      _target_: zoo.cli.sweep.Start
