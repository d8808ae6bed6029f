# Gradient-boosted trees on the default model's inputs (Ke et al., 2017); from the extra "lightgbm"
defaults:
  - override /task@_global_.task: day_ahead

name: lightgbm
min_days: 28  # the least history to fit on
trees: 2000  # at most
patience: 100  # trees in a row that may bring no gain on the held-out weeks
leaves: 48  # in a tree
learning_rate: 0.04  # the share of each tree's correction that is kept
feature_share: 0.3  # of the columns, those that a tree may use
rows: 150000  # pairs of an origin and a target to learn from, at most
