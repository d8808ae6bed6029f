# A weighted sum of the same hour on the last days
defaults:
  - override /task@_global_.task: day_ahead
  - override /optimizer@_global_.optimizer: lm

name: weighted_days
min_days: 30
days: 7
