import io
from copy import deepcopy

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch import nn
from torch.optim.optimizer import register_optimizer_step_post_hook
from torch.utils._python_dispatch import TorchDispatchMode

from tests.optim.problems import POPULATIONS, SECOND_ORDER, Opaque, flat, problem
from tests.pretend_gpu import pretend_gpu
from zoo.optim import BatchedObjective, LeastSquares, Objective
from zoo.optim.populations import scoring

every = pytest.mark.parametrize("kind", SECOND_ORDER + POPULATIONS)
populations = pytest.mark.parametrize("kind", POPULATIONS)


def run(optimizer, objective, steps):
    return [float(optimizer.step(objective=objective)) for _ in range(steps)]


@every
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_it_lowers_the_loss_that_it_returns_and_leaves_the_global_generator_alone(kind, dtype):
    net, x, y = (part.to(dtype) for part in problem())
    objective, random_state = LeastSquares(net, x, y), torch.get_rng_state()
    before = objective().item()
    losses = run(kind(net.parameters()), objective, 25)
    assert losses[-1] == pytest.approx(objective().item(), rel=1e-4)
    assert losses[-1] < 0.8 * before
    assert torch.equal(torch.get_rng_state(), random_state)


@every
def test_it_resumes_exactly_from_a_saved_state(kind):
    net, x, y = problem()
    optimizer, file = kind(net.parameters()), io.BytesIO()
    run(optimizer, LeastSquares(net, x, y), 3)
    torch.save(optimizer.state_dict(), file)
    twin = deepcopy(net)
    resumed = kind(twin.parameters())
    resumed.load_state_dict(torch.load(io.BytesIO(file.getvalue()), weights_only=True))
    assert run(resumed, LeastSquares(twin, x, y), 4) == run(optimizer, LeastSquares(net, x, y), 4)
    assert torch.equal(flat(twin), flat(net))


@every
@pytest.mark.parametrize("change", ["x", "y", "activation", "hook", "precision"])
def test_a_step_sees_what_has_changed_since_the_last(kind, change):
    net, x, y = problem(rows=12)
    objective = LeastSquares(net, x, y)
    optimizer = kind(net.parameters(), **({"rescore": True} if kind in POPULATIONS else {}))
    run(optimizer, objective, 1)
    if change in ("x", "y"):
        (x if change == "x" else y).numpy()[:] *= -2  # torch's own version counter misses this
    elif change == "activation":
        net[1] = nn.Softplus()
    elif change == "hook":
        net[0].register_forward_hook(lambda module, inputs, output: output / 3)
    else:
        objective = LeastSquares(net.double(), x.double(), y.double())
    assert run(optimizer, objective, 1) == [pytest.approx(objective().item(), rel=1e-3, abs=1e-9)]


@every
def test_step_hooks_and_the_profiler_see_each_step(kind):
    net, x, y = problem()
    optimizer, seen = kind(net.parameters()), []
    with torch.profiler.profile() as profile:
        run(optimizer, LeastSquares(net, x, y), 1)
    assert f"Optimizer.step#{kind.__name__}.step" in [event.key for event in profile.key_averages()]
    for register in (optimizer.register_step_pre_hook, register_optimizer_step_post_hook):
        with register(lambda *_: seen.append(1)):
            run(optimizer, LeastSquares(net, x, y), 2)
    assert len(seen) == 4


@every
def test_a_step_that_fails_leaves_the_weights(kind):
    net, x, y = problem(kind=Opaque)
    optimizer, calls = kind(net.parameters()), []
    run(optimizer, LeastSquares(net, x, y), 1)
    before = flat(net)

    def fail(*_):
        calls.append(1)
        if len(calls) > (kind in SECOND_ORDER):
            raise KeyError("broken")

    net.register_forward_hook(fail)
    with pytest.raises(KeyError):
        run(optimizer, LeastSquares(net, x, y), 1)
    assert torch.equal(flat(net), before)


@every
def test_frozen_parameters_stay(kind):
    net, x, y = problem()
    before = net[0].weight.requires_grad_(False).clone()
    run(kind(net.parameters()), LeastSquares(net, x, y), 3)
    assert torch.equal(net[0].weight, before)


@every
def test_wrong_arguments_are_named(kind):
    net, x, y = problem()
    wrong = [{"weight_decay": -1}] if kind in SECOND_ORDER else [{"population": 0}, {"bounds": (1, -1)}, {"seed": 0.5}]
    for arguments in wrong:
        with pytest.raises((ValueError, TypeError), match=next(iter(arguments))):
            kind(net.parameters(), **arguments)
    with pytest.raises(ValueError, match="shape"):
        kind(net.parameters()).step(objective=LeastSquares(net, x, y.repeat(1, 2)))
    with pytest.raises(TypeError, match="objective=LeastSquares"):
        kind(net.parameters()).step()


@populations
def test_every_way_of_scoring_gives_the_same_search(kind, monkeypatch):
    monkeypatch.setattr(scoring, "_CPU_CHUNK", 1000)
    results = []
    for container, way in (
        (nn.Sequential, "squares"),
        (Opaque, "squares"),
        (nn.Sequential, "loss"),
        (Opaque, "closure"),
    ):
        net, x, y = problem(kind=container)
        objective = Objective(net, x, y, nn.MSELoss()) if way == "loss" else LeastSquares(net, x, y)
        optimizer = kind(net.parameters(), population=8)
        for _ in range(5):
            optimizer.step(objective.__call__) if way == "closure" else optimizer.step(objective=objective)
        results.append(flat(net))
    for result in results[1:]:
        torch.testing.assert_close(result, results[0])


@populations
@settings(max_examples=4)
@given(st.integers(0, 2**31), st.floats(-3, 3), st.floats(0.1, 2), st.integers(2, 9))
def test_the_best_never_worsens_within_each_parameters_bounds_and_nan_ranks_last(kind, seed, low, width, population):
    first, second = nn.Parameter(torch.full((2,), low)), nn.Parameter(torch.full((3,), 5.5))
    groups = [{"params": [first], "bounds": (low, low + width)}, {"params": [second]}]
    optimizer = kind(groups, population=population, iterations=10, bounds=(5, 6), seed=seed)

    def score(first, second):
        return (first.sum(dim=1) - second.sum(dim=1)).where(second[:, 0] <= 5.7, torch.nan)

    losses = run(optimizer, BatchedObjective(score), 10)
    assert losses == sorted(losses, reverse=True)
    assert ((low - 1e-6 <= first) & (first <= low + width + 1e-6)).all()
    assert ((second >= 5) & (second <= 6)).all()
    assert second[0] <= 5.7


@populations
def test_a_population_too_big_for_memory_is_refused(kind):
    net, x, y = problem()
    with pytest.raises(MemoryError, match="smaller population"):
        kind(net.parameters(), population=10**11).step(objective=LeastSquares(net, x, y))


@every
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs CUDA")
def test_cuda_agrees_with_the_cpu(kind):
    ends = []
    for device in ("cpu", "cuda"):
        net, x, y = (part.to(device) for part in problem())
        ends.append(run(kind(net.parameters()), LeastSquares(net, x, y), 5 if kind in SECOND_ORDER else 100)[-1])
        assert ends[-1] == pytest.approx(LeastSquares(net.cpu(), x.cpu(), y.cpu())().item(), rel=1e-6)
    # The two devices draw different random numbers.
    assert ends[1] == pytest.approx(ends[0], rel=1e-6 if kind in SECOND_ORDER else 0.75)


class WithoutFloat64(TorchDispatchMode):
    """Refuses float64 off the CPU, as Apple's MPS does."""

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        result = operation(*arguments, **keywords or {})
        if isinstance(result, torch.Tensor) and result.dtype == torch.float64 and not result.is_cpu:
            raise TypeError(f"{operation} made float64 on a device that lacks it")
        return result


@every
def test_a_float32_network_needs_no_float64_on_its_device(kind):
    x = torch.randn(30, 2, generator=torch.Generator().manual_seed(0))
    with pretend_gpu() as device, WithoutFloat64():
        x = (x * torch.tensor([1, 1000])).to(device)  # units this far apart get a damping of their own
        net = nn.Linear(2, 1, device=device)
        options = {"bounds": (-torch.ones((), device=device), 1)} if kind in POPULATIONS else {}
        losses = run(kind(net.parameters(), **options), LeastSquares(net, x, x.sum(1)), 3)
    assert losses[-1] <= losses[0]
