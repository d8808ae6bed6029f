"""One update of each method, worked by hand with fixed numbers for the random ones, and many in one step."""

from unittest.mock import patch

import pytest
import torch
from torch import nn

from tests.optim.modules import Opaque
from tests.pretend_gpu import pretend_gpu, reads_back
from zoo.nn.mlp import linear
from zoo.optim import AntLion, BatchedObjective, EvolutionaryMomentum, GeneticAlgorithm, LeastSquares, ParticleSwarm
from zoo.optim.ant_lion import rescaled_walks, shrinkage
from zoo.optim.populations.generation import Generation


def column(*values):
    """Members with one weight each, `(1, members, 1)`."""
    return torch.tensor(values).view(1, -1, 1)


def advance(optimizer, state, progress=0.5, **draws):
    """One generation on the loss w², within ±10."""
    generation = Generation(progress, column(-10.0), column(10.0), lambda members: members[..., 0] ** 2, None)
    for name, values in draws.items():
        queue = iter(values)
        setattr(generation, name, lambda *_, queue=queue, **__: next(queue))
    state |= {"losses": state["members"][..., 0] ** 2}
    return {key: value.flatten().tolist() for key, value in optimizer._advance(state, generation).items()}


def weight():
    return [nn.Parameter(torch.zeros(1))]


def test_a_swarms_update():
    state = {
        "members": column(1.0, 3.0),
        "best": column(1.0),
        "positions": column(2.0, 4.0),
        "velocities": column(1.0, -1.0),
        "speed_limit": column(2.5),
    }
    after = advance(ParticleSwarm(weight(), population=2), state, uniform=[torch.full((2, 1, 2, 1), 0.25)])
    # Halfway the inertia is 0.65: 0.65 - 0.5 - 0.5, and -0.65 - 0.5 - 1.5, which the limit cuts to -2.5.
    assert after["velocities"] == pytest.approx([-0.35, -2.5])
    assert after["positions"] == pytest.approx([1.65, 1.5])
    assert after["members"] == pytest.approx([1.0, 1.5])


def test_an_evolutionary_update():
    state = {"members": column(2.0), "change": column(-0.4)}
    after = advance(EvolutionaryMomentum(weight(), population=2), state, uniform=[column(0.1, -0.1)])
    # The changes are 0.5 × -0.4 + 0.5 × g × 2, so -0.1 and -0.3.
    assert (after["members"], after["change"]) == (pytest.approx([1.7]), pytest.approx([-0.3]))
    worse = advance(
        EvolutionaryMomentum(weight(), population=1), state | {"change": column(1.0)}, uniform=[column(0.1)]
    )
    assert (worse["members"], worse["change"]) == ([2.0], [1.0])


def test_a_genetic_update():
    optimizer = GeneticAlgorithm(weight(), population=3, selection=1.0, mutation=0.5, mutation_scale=(0.04, 0.01))
    draws = {
        # A parent's rank is the lower of two: the first parents', then the second ones'. The shifts follow.
        "integers": [torch.tensor([[[0, 2, 2, 1]], [[1, 1, 2, 0]]]), torch.zeros(2, 2, dtype=torch.int64)],
        "uniform": [torch.full((2, 513), 0.25)],
        "normal": [torch.full((513,), 2.0)],
    }
    after = advance(optimizer, {"members": column(5.0, 1.0, -3.0)}, **draws)
    # The elite, then 1 + (5 - 1) / 4 and -3 + (1 + 3) / 4, each mutated by 2 × 0.02 × 20.
    assert after["members"] == pytest.approx([1.0, 2.8, -1.2])


def test_an_ant_lions_update():
    state = {
        "members": column(1.0, 3.0),
        "best": column(1.0),
        "walks": torch.tensor([[0.0, 0.0], [0.75, 0.0], [1.0, 1.0]]),
    }
    draws = {
        "integers": [
            torch.tensor([[[0, 1]]] * 2),
            torch.ones(2, 2, 1, 2, 1, dtype=torch.int64),
            torch.tensor([1, 0, 1, 1]),
        ],
    }
    after = advance(AntLion(weight(), population=2), state, **draws)
    # Halfway the traps are ±10 / 50. The first ant walks to 0.8 twice, and the second to 3.1 and 0.8.
    assert after["members"] == pytest.approx([0.8, 1.0])


def test_the_ant_lions_walks_and_traps():
    assert rescaled_walks(torch.tensor([[1], [1], [-1], [-1], [-1]]))[:, 0].tolist() == pytest.approx(
        [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3, 0]
    )
    assert [shrinkage(share) for share in (0.1, 0.2, 0.6, 0.8, 0.92, 1)] == pytest.approx([1, 20, 600, 8e3, 9.2e4, 1e6])


@pytest.mark.parametrize("kind", [ParticleSwarm, AntLion, GeneticAlgorithm])
def test_independent_populations_each_find_their_own_minimum_of_a_rough_loss(kind):
    goals = torch.tensor([[0.5, -0.5], [-0.25, 0.75], [0.0, 0.25]])
    points = nn.Parameter(torch.zeros(3, 2))
    optimizer = kind([points], iterations=80)
    objective = BatchedObjective(lambda members: (100 * (members - goals).abs()).ceil().sum(dim=2), networks=3)
    for _ in range(80):
        optimizer.step(objective=objective)
    torch.testing.assert_close(points.detach(), goals, atol=0.03, rtol=0)


def test_a_swarm_draws_new_numbers_in_every_generation():
    drawn, uniform = [], Generation.uniform

    def noted(*arguments, **keywords):
        drawn.append(uniform(*arguments, **keywords))
        return drawn[-1]

    points = nn.Parameter(torch.zeros(50, dtype=torch.float64))
    with patch.object(Generation, "uniform", noted):
        ParticleSwarm([points]).step(objective=BatchedObjective(lambda members: members.sum(dim=1)), generations=10)
    pulls = torch.stack(drawn[-10:])
    assert len(pulls.unique()) == 10 * 2 * 30 * 50


def started(kind, way, device="cpu", **options):
    """An optimizer after its first step, and its objective."""
    generator = torch.Generator().manual_seed(0)
    layers = linear(2, 4, generator), nn.Tanh(), linear(4, 1, generator)
    net = (Opaque if way == "vmap" else nn.Sequential)(*layers).to(device)
    x = torch.linspace(-1, 1, 18).view(9, 2).to(device)
    squares = LeastSquares(net, x, x[:, :1] ** 2)
    by_way = {
        "batched": BatchedObjective(lambda weight, *_: weight.square().sum(dim=(1, 2))),
        "closure": squares.__call__,
    }
    objective = by_way.get(way, squares)
    optimizer = kind(net.parameters(), population=4, patience=2, **options)
    optimizer.step(objective=objective)
    return optimizer, objective


KINDS = ParticleSwarm, AntLion, GeneticAlgorithm, EvolutionaryMomentum
WAYS = [*((kind, "chain") for kind in KINDS), *((ParticleSwarm, way) for way in ("vmap", "batched", "closure"))]


@pytest.mark.parametrize("rescore", [False, True])
@pytest.mark.parametrize(("kind", "way"), WAYS)
def test_many_generations_in_one_step_end_where_single_steps_do(kind, way, rescore):
    singly, objective = started(kind, way, rescore=rescore)
    losses = [singly.step(objective=objective) for _ in range(12)]
    together, objective = started(kind, way, rescore=rescore)
    assert together.step(objective=objective, generations=12) == losses[-1]
    for key in ("members", "best", "generation", "converged"):
        torch.testing.assert_close(together.state["all"][key], singly.state["all"][key])


@pytest.mark.parametrize(("kind", "way"), [case for case in WAYS if case[1] != "vmap"])
def test_many_generations_stay_on_their_device_and_read_back_no_more_than_one(kind, way):
    counts = []
    with pretend_gpu() as device:
        for generations in (1, 8):
            optimizer, objective = started(kind, way, device)
            with reads_back() as reads:
                assert optimizer.step(objective=objective, generations=generations).device == device
            counts.append(len(reads))
    assert 0 < counts[1] <= counts[0]


@pytest.mark.parametrize("generations", [0, 2.5])
def test_generations_are_a_positive_whole_number(generations):
    with pytest.raises((TypeError, ValueError), match="generations must be"):
        ParticleSwarm(weight()).step(lambda: 0.0, generations=generations)
