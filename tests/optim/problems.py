import torch
from torch import nn

from zoo import optim

POPULATIONS = [optim.ParticleSwarm, optim.AntLion, optim.GeneticAlgorithm, optim.EvolutionaryMomentum]
SECOND_ORDER = [optim.LevenbergMarquardt, optim.BayesianRegularization, optim.BFGS]


class Opaque(nn.Sequential):
    """Hides its layers, so that only the general path applies."""

    def forward(self, x):
        return super().forward(x)


def problem(rows=40, inputs=3, hidden=4, outputs=1, *, kind=nn.Sequential, activation=nn.Tanh, seed=0):
    """A float64 network, with inputs and targets."""
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        net = kind(nn.Linear(inputs, hidden), activation(), nn.Linear(hidden, outputs)).double()
        x = torch.randn(rows, inputs, dtype=torch.float64)
        return net, x, (x @ torch.randn(inputs, outputs, dtype=torch.float64)).sin()


def flat(net):
    return nn.utils.parameters_to_vector(net.parameters()).detach().clone()


class Formula(nn.Module):
    def __init__(self, function, start):
        super().__init__()
        self.function, self.p = function, nn.Parameter(torch.tensor(start, dtype=torch.float64))

    def forward(self, x):
        return self.function(self.p, x, torch)
