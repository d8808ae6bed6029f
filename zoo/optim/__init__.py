"""Second-order and population optimizers for any PyTorch network."""

from zoo.optim.evolutionary_momentum import EvolutionaryMomentum
from zoo.optim.levenberg_marquardt import LevenbergMarquardt
from zoo.optim.objectives import BatchedObjective, LeastSquares, Objective
from zoo.optim.particle_swarm import ParticleSwarm
from zoo.optim.stacked import StackedLinear

__all__ = [
    "BatchedObjective",
    "EvolutionaryMomentum",
    "LeastSquares",
    "LevenbergMarquardt",
    "Objective",
    "ParticleSwarm",
    "StackedLinear",
]
