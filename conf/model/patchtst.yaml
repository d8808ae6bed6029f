# Nie and others (2023): PatchTST, a Transformer on patches, with covariates and quantiles
defaults:
  - override /task@_global_.task: day_ahead
  - override /optimizer@_global_.optimizer: adamw

name: patchtst
min_days: 28  # the fewest days of history to fit on
extra: []  # further columns that are known ahead, like [irradiance]; those of data.extra are always used
lookback: null  # steps of history in a window; null is a week
steps: 3500  # optimizer steps in a fit
batch: 64  # windows in a step
learning_rate: 0.003  # the peak of the learning rate's schedule
weight_decay: 0.3  # AdamW's; another optimizer takes optimizer.weight_decay
validation_share: 0.05  # the share of the days, at the end, that is held out for validation
patches_a_day: 2  # so each patch is 12 hours long
hidden: 48  # the size of a token
heads: 4  # of attention
layers: 2  # of the encoder
dropout: 0.1  # before the output layer
