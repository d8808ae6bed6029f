"""When an optimizer counts as converged: after some steps in a row that made no progress worth the name."""

import math
from typing import Any

from torch import Tensor

from zoo.optim.checks import number

QUIET_STEPS = 3  # one short step may only be a cautious one


def checked_tolerances(options: dict[str, Any]) -> dict[str, float]:
    return {name: number(name, options[name], 0) for name in ("loss_tolerance", "step_tolerance")}


def after_descent(
    state: dict[str, Any], options: dict[str, Any], before: list[float], after: list[float], start: Tensor, end: Tensor
) -> dict[str, Any]:
    """The state's entries after a step from the weights `start` to `end`, with each network's two losses."""
    moves = (end - start).abs_()
    # Each weight is judged by its own size, since those of a curve fit come in different units.
    excess = moves.sub_(start.abs(), alpha=options["step_tolerance"]).amax(1).tolist()
    quiet = []
    for count, old, new, beyond in zip(state.get("quiet", [0] * len(after)), before, after, excess, strict=True):
        small = beyond <= 0 or old - new <= options["loss_tolerance"] * abs(old)
        quiet.append(QUIET_STEPS if new >= old else count + 1 if small else 0)
    return {"quiet": quiet, "converged": min(quiet) >= QUIET_STEPS}


def after_generation(
    state: dict[str, Any], options: dict[str, Any], generation: int, losses: list[list[float]]
) -> dict[str, Any]:
    """The state's entries after a generation. Each network's record is its last clear gain, and when that was."""
    tolerance = options["loss_tolerance"]
    latest = 0
    records = list(state.get("records") or [(math.inf, 0)] * len(losses))
    for network, (loss,) in enumerate(losses):
        if loss == math.inf or not abs(records[network][0] - loss) <= tolerance * abs(loss):
            records[network] = loss, generation
        latest = max(latest, records[network][1])
    return {"records": records, "converged": generation - latest >= options["patience"]}
