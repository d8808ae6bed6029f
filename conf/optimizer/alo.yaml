# Ant lion optimizer: random walks in shrinking traps around the best members
name: alo
population: null  # ants, and as many ant lions
bounds: null  # [low, high] of every weight
