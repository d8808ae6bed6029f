# Mandal et al. (2006): one to six hours ahead, from similar days and a network that corrects them
defaults:
  - override /task@_global_.task: hours_ahead
  - override /filter@_global_.filter: none
  - override /optimizer@_global_.optimizer: adamw

name: similar_days
min_days: 28  # the fewest days of history to fit on
neighbours: 3  # similar days to average
search_days: 65  # look for similar days this many days back, and as far either side of the day a year before
correct: true  # false gives the similar days' mean, with no network
context: true  # add the recent course of load and temperature to the paper's inputs
hidden: 48  # neurons in the hidden layer
window_days: 45  # a day's network learns from this far back, and this far either side of the day a year before
first_steps: null  # steps for the network that each day's starts from; 0 for none; null is 4000 for adamw and sgd
daily_steps: null  # steps for each day's network; 0 keeps the first; null is 150 for adamw and sgd, or daily_passes
daily_passes: null  # for adamw and sgd: passes over each day's rows, at a constant learning rate
batch: 128  # rows in a step of a day's network; the first network takes four times as many
huber: 0.2  # the loss is linear beyond this many standard deviations of the correction; null is equation 5
# Optimizers other than adamw and sgd take as many steps as suit them, on equation 5 and one draw of 16 batches.
