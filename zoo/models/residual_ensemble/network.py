"""The networks: residual MLPs run as one batch, and a small one for the spread of their errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn.functional import silu, softplus

from zoo.features.tabular.table import EXTRAS, INCUMBENT
from zoo.forecasting.quantiles import LEVELS
from zoo.optim import StackedLinear

_EMBEDDING = 24
_GATE_SCALE = 0.1  # so that a step of the optimizer moves a candidate's share no faster than the output
# The columns that are forecasts in their own right, or a part of one. Shared weights say how much of each to take.
_CANDIDATES = (
    "day 0",
    "week 0",
    "shape of the week",
    "usual step",
    "usual rise",
    "usual: forecast",
    "regression: forecast",
    "like: median",
    "like: median at the last level",
    "like: recent median",
    "like: latest",
    "like: weekday's median",
    "like: week's median",
    "like: level of day 0",
    "like: last 1 h",
    "target effect",
    "weather: usual: forecast",
    "weather: usual: weather change",
    "weather: regression: forecast",
    "weather: regression: weather change",
    "sun: change",
    "sun: effect",
    "incumbent: unbiased",
    "incumbent: as of late",
)
_LARGEST_INPUT = 8.0  # standard deviations; an input beyond it would take a network where it has never been


@dataclass(frozen=True)
class Shape:
    """The sizes of the networks.

    Attributes:
        members: Networks in the ensemble.
        hidden: Neurons in each of a member's layers.
        blocks: Residual layers in each member.
        head: Neurons in the spread head.
        shared: Whether the weights serve many series. Such networks take the wide inputs, weigh the candidate
            forecasts, and shape each row's quantiles.
        series: How many series have an embedding.
    """

    members: int
    hidden: int
    blocks: int
    head: int = 16
    shared: bool = False
    series: int = 0

    @property
    def flags(self) -> int:
        """How many sources of columns a row may lack. The inputs start with a flag for each."""
        return INCUMBENT if self.shared else EXTRAS


class InputScaler(nn.Module):
    """Standardises columns, and blanks those whose source a row lacks.

    Args:
        sources: For each column, the number of what it depends on. Source 0 is always known.
    """

    centre: Tensor
    unit: Tensor
    spreads: Tensor
    sources: Tensor

    def __init__(self, sources: list[int]) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(len(sources)))
        self.register_buffer("unit", torch.ones(len(sources)))
        self.register_buffer("spreads", torch.ones(len(sources)))
        self.register_buffer("sources", torch.tensor(sources))

    def fit(self, values: Tensor, known: Tensor, spreads: Tensor) -> None:
        """Learn each column's centre and unit from `values`, `(rows, columns)`.

        Args:
            known: Whether each row has each source, `(rows, sources)`.
            spreads: The standard deviation to give each column, or NaN to keep the scaling that it has.
        """
        present = known[:, self.sources]
        counts = present.sum(dim=0).clamp(min=1)
        centre = (values * present).sum(dim=0) / counts
        deviation = (((values - centre) * present).square().sum(dim=0) / counts).sqrt()

        # Standardised, a rare flag would be huge whenever it is set.
        is_flag = ((values == 0) | (values == 1)).float().mean(dim=0) > 0.9
        unit = torch.where(is_flag, deviation.clamp(min=0.5), deviation)
        # A constant teaches nothing, so it is silenced.
        varies = deviation > 1e-5 * centre.abs() + 1e-12
        unit = torch.where(varies, unit, torch.inf)

        unchanged = spreads.isnan()
        self.centre = torch.where(unchanged, self.centre, centre)
        self.unit = torch.where(unchanged, self.unit, unit)
        self.spreads = torch.where(unchanged, self.spreads, spreads)

    def forward(self, values: Tensor, known: Tensor) -> Tensor:
        """`(..., columns)` and `(..., sources)` to the networks' inputs, which start with a flag for each source."""
        scaled = ((values - self.centre) / self.unit).clamp_(-_LARGEST_INPUT, _LARGEST_INPUT).mul_(self.spreads)
        return torch.cat([known[..., 1:].to(scaled) - 1, scaled * known[..., self.sources]], dim=-1)

    def unscaled(self, inputs: Tensor, columns: list[int]) -> Tensor:
        """Undo the scaling of some columns of the networks' inputs. They are 0 where their source is unknown."""
        flags = inputs.shape[-1] - len(self.sources)
        known = nn.functional.pad(inputs[..., :flags] + 1, (1, 0), value=1.0)[..., self.sources[columns]]
        unit = (self.unit / self.spreads).nan_to_num(posinf=0)[columns]
        return (inputs[..., flags:][..., columns] * unit + self.centre[columns]) * known

    def without(self, inputs: Tensor, source: int) -> Tensor:
        """The networks' inputs as they would be if a source were unknown."""
        flags = inputs.shape[-1] - len(self.sources)
        inputs = inputs * nn.functional.pad(self.sources != source, (flags, 0), value=True)
        inputs[..., source - 1] = -1
        return inputs


class ResidualStack(nn.Module):
    """`(members, rows, inputs)` to `(members, rows)`: a first layer, residual ones, and a linear path beside them."""

    def __init__(self, shape: Shape, inputs: int, generator: torch.Generator) -> None:
        super().__init__()
        hidden = shape.hidden

        def layer(inputs: int, outputs: int) -> StackedLinear:
            return StackedLinear(shape.members, inputs, outputs, generator=generator)

        self.first = layer(inputs, hidden)
        self.blocks = nn.ModuleList(layer(hidden, hidden) for _ in range(shape.blocks))
        self.last = layer(hidden, 1)
        self.direct = layer(inputs, 1)
        self.gate = _zeroed(layer(hidden, len(_CANDIDATES))) if shape.shared else None
        self.by_series = _zeroed(layer(_EMBEDDING, hidden)) if shape.series else None
        if shape.series:
            self.embedding = nn.Parameter(torch.randn(shape.series + 1, _EMBEDDING, generator=generator))
        with torch.no_grad():  # each member starts out near the first guess
            self.last.weight.mul_(0.1)
            self.direct.weight.zero_()
            for linear in (self.first, *self.blocks, self.last, self.direct):
                linear.get_parameter("bias").zero_()

    def forward(self, inputs: Tensor, candidates: Tensor | None, series: Tensor | None) -> Tensor:
        hidden = self.first(inputs)
        if self.by_series and series is not None:
            is_known = (series > 0)[..., None]  # 0 stands for a new series
            hidden = hidden + self.by_series(nn.functional.embedding(series, self.embedding) * is_known)
        hidden = silu(hidden)
        for block in self.blocks:
            hidden = hidden + silu(block(hidden))
        outputs = (self.last(hidden) + self.direct(inputs))[..., 0]
        if self.gate:
            outputs = outputs + _GATE_SCALE * (self.gate(hidden) * candidates).sum(dim=-1)
        return outputs


class SpreadHead(nn.Module):
    """Quantiles of the error, `(rows, inputs)` to `(rows, levels)`. They are sums of positive gaps, so never cross.

    The network sets how wide the errors are below and above the forecast. One learned shape serves every row,
    unless the weights are shared: a house's errors have other tails than a country's.
    """

    def __init__(self, shape: Shape, inputs: int, generator: torch.Generator) -> None:
        super().__init__()
        self.first = StackedLinear(1, inputs, shape.head, generator=generator)
        self.last = _zeroed(StackedLinear(1, shape.head, 2, generator=generator))
        self.gaps = nn.Parameter(torch.zeros(2, len(LEVELS) // 2))
        self.width = nn.Parameter(torch.zeros(()))
        self.skew = (
            _zeroed(StackedLinear(1, shape.head, self.gaps.numel(), generator=generator)) if shape.shared else None
        )

    def forward(self, inputs: Tensor) -> Tensor:
        hidden = silu(self.first(inputs[None]))
        widths = (self.last(hidden)[0] + self.width).clamp(-5, 5).exp()
        gaps: Tensor = self.gaps
        if self.skew:
            gaps = gaps + self.skew(hidden)[0].unflatten(1, (2, -1))
        below, above = (widths[..., None] * softplus(gaps).cumsum(dim=-1)).unbind(dim=1)
        return torch.cat([-below.flip(1), torch.zeros_like(below[:, :1]), above], dim=1)


class Networks(nn.Module):
    """From a table's `values` and `known` to what is added to its guess, `(rows, levels)`.

    Attributes:
        count: How many members there are.
        candidates: The positions in `columns` of the candidate forecasts. Empty unless the weights are shared.
        target_unit: The size of an output of 1, on the window's scale.
        interval_scales: For each series with an embedding, how much wider its errors were than the head said.
    """

    target_unit: Tensor
    interval_scales: Tensor

    def __init__(self, shape: Shape, columns: Sequence[str], sources: list[int], generator: torch.Generator) -> None:
        super().__init__()
        self.shape = shape
        self.count = shape.members
        self.columns = list(columns)
        self.candidates = [self.columns.index(name) for name in _CANDIDATES] if shape.shared else []
        self.scaler = InputScaler(sources)
        self.members = ResidualStack(shape, shape.flags + len(sources), generator)
        self.head = SpreadHead(shape, shape.flags + len(sources), generator)
        self.register_buffer("target_unit", torch.ones(()))
        self.register_buffer("interval_scales", torch.ones(shape.series + 1), persistent=shape.shared)

    def forward(self, values: Tensor, known: Tensor, series: Tensor) -> Tensor:
        inputs = self.scaler(values, known)
        spread = self.head(inputs) * self.interval_scales[series, None]
        return (self.each(inputs, series).mean(dim=0)[:, None] + spread) * self.target_unit

    def each(self, inputs: Tensor, series: Tensor, kept: Tensor | None = None) -> Tensor:
        """Every member's output, `(members, rows)`.

        Args:
            inputs: Scaled rows that all the members share, `(rows, inputs)`, or a batch for each member.
            series: Each row's series.
            kept: A dropout mask for `inputs`. It doesn't apply to the candidate forecasts.
        """
        candidates = self.scaler.unscaled(inputs, self.candidates) / self.target_unit if self.candidates else None
        inputs = inputs if kept is None else inputs * kept
        return self.members(inputs.expand(self.count, -1, -1), candidates, series.expand(self.count, -1))

    def inherit(self, parent: dict[str, Tensor], parent_columns: list[str]) -> None:
        """Start from the state dict `parent`, with zero weights on the columns that it lacks, and knowing no series."""
        not_inherited = "scaler.sources", "interval_scales", "members.embedding", "members.by_series"
        state = self.state_dict()
        state.update({name: value for name, value in parent.items() if not name.startswith(not_inherited)})

        # Where each of our columns and inputs is in the parent's, or -1.
        columns = [parent_columns.index(name) if name in parent_columns else -1 for name in self.columns]
        parent_flags = parent["members.first.weight"].shape[-1] - len(parent_columns)
        inputs = [flag if flag < parent_flags else -1 for flag in range(self.shape.flags)]
        inputs += [parent_flags + column if column >= 0 else -1 for column in columns]

        for name in ("scaler.centre", "scaler.unit", "scaler.spreads"):
            state[name] = parent[name][columns]
        for name in ("members.first.weight", "members.direct.weight", "head.first.weight"):
            state[name] = nn.functional.pad(parent[name], (0, 1))[..., inputs]  # -1 reads the added zero
        self.load_state_dict(state)


def _zeroed(layer: StackedLinear) -> StackedLinear:
    with torch.no_grad():
        layer.weight.zero_()
        layer.bias.zero_()
    return layer
