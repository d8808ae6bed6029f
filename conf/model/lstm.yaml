# A sequence-to-sequence LSTM with covariates and quantiles
defaults:
  - override /task@_global_.task: day_ahead
  - override /optimizer@_global_.optimizer: adamw

name: lstm
min_days: 28  # the fewest days of history to fit on
extra: []  # further columns that are known ahead, like [irradiance]; those of data.extra are always used
lookback: null  # steps of history in a window; null is a week
steps: 3000  # optimizer steps in a fit
batch: 64  # windows in a step
learning_rate: 0.005  # the peak of the learning rate's schedule
weight_decay: 0.01  # AdamW's; another optimizer takes optimizer.weight_decay
validation_share: 0.05  # the share of the days, at the end, that is held out for validation
hidden: 64  # the size of the state
layers: 1  # in the encoder, and again in the decoder
dropout: 0.1  # before the output layers
