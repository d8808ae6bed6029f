# The default: residual networks on inputs that suit any grid, for every task, with intervals
defaults:
  - override /task@_global_.task: day_ahead

name: residual_ensemble
min_days: 28  # the least history to fit on
extra: []  # further columns that are known ahead, like [irradiance]; by default those of data.extra
members: 6  # networks to average
hidden: 96  # neurons in a layer
blocks: 2  # residual layers after the first
steps: 3500  # of AdamW, at most
peak_steps: [40, 400]  # the same for month_peaks, which has few independent rows: without weather, and with it
tuning_steps: 400  # the same, when starting from a checkpoint
passes: 25.0  # over the rows, at most, so that a short history gets fewer steps
batch: 256  # rows in a step, for each member
rows: 150000  # pairs of an origin and a target to learn from, at most
learning_rate: 0.004  # at its peak
weight_decay: 0.8  # for 20,000 rows; it falls with the square root of their number
other_origins: 0.2  # the share of rows that start at any time of day, as live forecasts do
blind_share: 0.1  # covariate dropout: the share of rows trained without their weather, for when it is missing
pretrained: residual_ensemble.global_v2  # the name or file that a fleet's fit starts from; null pretrains new weights
pretrained_share: 0.0  # of their forecast in that of a fresh fit, if they are shipped ones
shared_rows: 500000  # like rows, when tuning those weights
shared_steps: 2500  # like steps, then
shared_rate: 0.0006  # like learning_rate, then; fewer rows get less
