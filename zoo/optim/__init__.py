"""Second-order and population optimizers for any PyTorch network."""

from zoo.optim.ant_lion import AntLion
from zoo.optim.bayesian_regularization import BayesianRegularization
from zoo.optim.bfgs import BFGS
from zoo.optim.evolutionary_momentum import EvolutionaryMomentum
from zoo.optim.genetic_algorithm import GeneticAlgorithm
from zoo.optim.levenberg_marquardt import LevenbergMarquardt
from zoo.optim.objectives import BatchedObjective, LeastSquares, Objective, Residuals
from zoo.optim.particle_swarm import ParticleSwarm
from zoo.optim.population_search import PopulationSearch
from zoo.optim.stacked import StackedLinear

__all__ = [
    "BFGS",
    "AntLion",
    "BatchedObjective",
    "BayesianRegularization",
    "EvolutionaryMomentum",
    "GeneticAlgorithm",
    "LeastSquares",
    "LevenbergMarquardt",
    "Objective",
    "ParticleSwarm",
    "PopulationSearch",
    "Residuals",
    "StackedLinear",
]
