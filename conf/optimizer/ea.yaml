# Evolution with momentum: a local search around weights that are already trained
name: ea
population: null  # children per generation
bounds: null  # [low, high] of every weight
momentum: null  # share of the last change that a child keeps
spread: null  # [low, high] of a weight's relative change
