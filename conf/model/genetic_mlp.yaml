# Shayeghi and others (2009): a day ahead, from a network for each season and kind of day that a genetic algorithm trains
defaults:
  - override /task@_global_.task: day_ahead
  - override /filter@_global_.filter: none
  - override /optimizer@_global_.optimizer: ga

name: genetic_mlp
min_days: 60  # the fewest days of history to fit on
training_days: 1826  # how many of the latest days the ordinary days' networks learn from
special_training_days: 3653  # how many of the latest days the special days' networks learn from
seasons: [3, 6, 9, 12]  # the month that each season starts in
pool_seasons: true  # start a season's network from one trained on the whole year
special_days: true  # a network for each holiday; if false, the rest day's network forecasts holidays
skip_holidays: true  # where an input from an earlier week is a holiday, take the week before it
scaling: level  # scale the load by level (around yesterday's mean), or by range (the input days' lowest and highest)
hidden: [4, 12]  # the range searched for the hidden size; only pso, alo and ga leave its middle
neuron_cost: 0.003  # the share by which a hidden neuron must cut the error
components: [20, 8]  # genes act on this many principal components of the inputs and outputs; null for all weights
# The generations, or gradient steps, as [when training afresh, when starting from another network].
generations: null  # null is [1500,500], and fewer for lm, br and bfgs
shrinkage: [0.1, 1.0]  # the penalty on squared genes, as [when training afresh, when starting from another network]
members: 1  # fits to average
