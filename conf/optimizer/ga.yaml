# Continuous genetic algorithm with elitism
name: ga
population: null  # members
bounds: null  # [low, high] of every weight
elite: null  # best members that live on unchanged
selection: null  # share of the population that can be parents
crossover: null  # chance that a child blends two parents
mutation: null  # chance that a gene mutates
mutation_scale: null  # [first, last] size of a mutation, as a share of the bounds' width
