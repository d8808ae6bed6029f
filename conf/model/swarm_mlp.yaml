# Askari and Keynia (2020): daily peaks from an MLP whose weights, size and inputs a swarm searches
defaults:
  - override /task@_global_.task: month_peaks
  - override /filter@_global_.filter: correlation
  - override /optimizer@_global_.optimizer: pso

name: swarm_mlp
min_days: 60  # the fewest days of history to fit on
training_days: 1550  # how many of the latest days to look at
training: all  # the days to learn from: all, the last year, or seasonal (four months of each year)
indicators: 7  # calendar inputs: 0, 1 (working day), 6 (weekday), 7 (both) or 17 (weekday and month)
temperature: false  # add 15 lags of the daily mean temperature
detrend: season  # divide out none, growth, or season (growth and the yearly curve); members take turns
headroom: 0.0  # the share of the range from -1 to 1 that the training peaks leave free
members: 3  # networks to average
hidden: [10, 30]  # the range searched for the hidden size; lm, br and bfgs take the middle of each range
cor1: [0.25, 0.55]  # the range searched for the filter's irrelevancy threshold, unless filter.cor1 is set
cor2: [0.6, 0.95]  # the range searched for the filter's redundancy threshold, unless filter.cor2 is set
bounds: null  # [low, high] of each weight; null is ±0.3, or ±2 for alo; the paper prints [0,1]
generations: null  # the most generations or gradient steps; null is 100, or 500 for adamw and 1000 for sgd
validation_share: 0.15  # the share of the rows that is drawn at random for validation
patience: 100  # generations without a better validation error before stopping
weight_decay: 0.0  # the optimizer's weight decay, if it has one
