# The weighted mean of other models, pretrained weights or checkpoints
defaults:
  - override /task@_global_.task: day_ahead

name: ensemble
min_days: 14  # the least history to fit on; each member has its own
members: [vanilla, seasonal_naive]  # models to fit, or pretrained weights and checkpoint files to use as they are
weights: equal  # or a number for each member, like [2,1], or learn: from their errors on the last eight weeks
