# Particle swarm with a falling inertia weight
name: pso
population: null  # particles
bounds: null  # [low, high] of every weight
inertia: null  # [first, last]
cognitive: null  # pull towards a particle's own best position
social: null  # pull towards the swarm's best position
max_speed: null  # per step, as a share of the bounds' width
