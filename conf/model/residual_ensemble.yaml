# The default: residual networks on inputs that suit any grid, for every task, with intervals
defaults:
  - override /task@_global_.task: day_ahead

name: residual_ensemble
min_days: 28  # the fewest days of history to fit on
extra: []  # further columns that are known ahead, like [irradiance]; by default those of data.extra
members: 6  # networks to average
hidden: 96  # neurons in a layer
blocks: 2  # residual layers after the first
steps: 3500  # the most AdamW steps in a fit
peak_steps: [40, 400]  # the most steps for month_peaks, which has few independent rows: [without weather, with it]
tuning_steps: 400  # the most steps when fine-tuning a checkpoint
passes: 25.0  # the most passes over the training rows, so that a short history gets fewer steps
batch: 256  # rows in a step, for each member
rows: 150000  # the most training rows, each a pair of an origin and a target
learning_rate: 0.004  # the peak of the learning rate's schedule
weight_decay: 0.8  # AdamW's weight decay for 20,000 rows; it falls with the square root of the number of rows
other_origins: 0.2  # the share of rows that start at any time of day, as live forecasts do
blind_share: 0.1  # covariate dropout: the share of rows trained without their weather, for when it is missing
pretrained: residual_ensemble.global_v2  # the name or file that a fleet's fit starts from; null pretrains new weights
pretrained_share: 0.0  # the pretrained weights' share in an average with a fresh fit; they must be shipped ones
shared_rows: 500000  # the most training rows when fine-tuning the pretrained weights that a fleet shares
shared_steps: 2500  # the most steps when fine-tuning the shared weights
shared_rate: 0.0006  # the peak learning rate when fine-tuning the shared weights; fewer rows get less
