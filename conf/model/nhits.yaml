# Challu and others (2023): N-HiTS, MLPs that forecast at several rates, with covariates and quantiles
defaults:
  - override /task@_global_.task: day_ahead
  - override /optimizer@_global_.optimizer: adamw

name: nhits
min_days: 28  # the fewest days of history to fit on
extra: []  # further columns that are known ahead, like [irradiance]; those of data.extra are always used
lookback: null  # steps of history in a window; null is a week
steps: 4000  # optimizer steps in a fit
batch: 64  # windows in a step
learning_rate: 0.0015  # the peak of the learning rate's schedule
weight_decay: 0.6  # AdamW's; another optimizer takes optimizer.weight_decay
validation_share: 0.05  # the share of the days, at the end, that is held out for validation
hidden: 256  # neurons in each of a block's two layers
pooling: [4, 2, 1]  # a block for each: the steps that it pools, and that lie between its knots
covariate_size: 3  # the numbers that each step's covariates are reduced to
dropout: 0.4  # inside each block
