# Particle swarm with a falling inertia weight
name: pso
population: null  # particles
bounds: null  # [low, high] of every weight
inertia: null  # the share of its velocity that a particle keeps, in the [first, last] generation
cognitive: null  # pull towards a particle's own best position
social: null  # pull towards the swarm's best position
max_speed: null  # the largest move in a step, as a share of the bounds' width
