"""The benchmark's problems, our optimizers on them, and their floors.

A contender takes a problem and returns its loss after each step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor, nn

from benchmarks.optimizer_networks import NETWORKS
from zoo.optim import LeastSquares
from zoo.optim.populations.scoring import Scorer
from zoo.optim.shared.layout import Layout

BOUNDS = (-1.0, 1.0)


@dataclass(frozen=True)
class Size:
    rows: int
    inputs: int
    hidden: int
    steps: int
    population: int = 0
    network: str = "chain"  # one of NETWORKS


class Problem:
    """A small network, to be fitted to a smooth function with a little noise. float32."""

    def __init__(self, size: Size, seed: int, device: str) -> None:
        torch.manual_seed(seed)
        self.size, self.seed, self.device = size, seed, device
        x = torch.rand(size.rows, size.inputs) * 2 - 1
        a, b, c = (x @ torch.randn(size.inputs, 3) * 2 / size.inputs**0.5).chunk(3, dim=1)
        y = 0.6 * a.sin() + 0.2 * b * c.tanh() + 0.02 * torch.randn(size.rows, 1)
        self.net = NETWORKS[size.network](size.inputs, size.hidden).to(device)
        self.x, self.y = x.to(device), y.to(device)
        self.weights = sum(parameter.numel() for parameter in self.net.parameters())

    def first_members(self) -> Tensor:
        """A first population like ours, for a peer: the network's weights, and members all over the bounds."""
        others = torch.empty(self.size.population - 1, self.weights).uniform_(*BOUNDS)
        return torch.cat([nn.utils.parameters_to_vector(self.net.parameters()).detach().cpu()[None], others])


Contender = Callable[[Problem], list[float]]


def ours(kind: type) -> Contender:
    return partial(_train, kind)


def _train(kind: type, problem: Problem) -> list[float]:
    size = problem.size
    options = (size.population, size.steps, BOUNDS, problem.seed) if size.population else ()
    optimizer, objective = kind(problem.net.parameters(), *options), LeastSquares(problem.net, problem.x, problem.y)
    if not size.population:
        return torch.stack([optimizer.step(objective=objective) for _ in range(size.steps)]).tolist()
    optimizer.keeps_trail = True
    optimizer.step(objective=objective, generations=size.steps)
    return [float(loss) for _, loss in optimizer._trail]  # `retrace` would also write each generation's weights


def floor(problem: Problem) -> Callable[[], None]:
    """The work at the heart of a run: scoring the members, or a dense Gram product and Cholesky per step."""
    size = problem.size
    if size.population:
        score = Scorer(LeastSquares(problem.net, problem.x, problem.y), Layout(list(problem.net.parameters())))
        once = partial(score, problem.first_members()[None].to(problem.device))
    else:
        jacobian = torch.randn(sorted([size.rows, problem.weights]), device=problem.device)
        once = partial(lambda j: torch.linalg.cholesky(j @ j.T), jacobian)

    @torch.inference_mode()
    def run() -> None:
        for _ in range(size.steps):
            once()

    return run
