"""The settings of `residual_ensemble`. Its config file describes each."""

from typing import Any

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, field_validator

from zoo.forecasting.model import ModelSettings


class EnsembleSettings(ModelSettings):
    members: PositiveInt
    hidden: PositiveInt
    blocks: NonNegativeInt
    steps: PositiveInt
    peak_steps: tuple[PositiveInt, PositiveInt]
    tuning_steps: PositiveInt
    passes: PositiveFloat
    batch: int = Field(ge=16)
    rows: int = Field(ge=1000)
    learning_rate: PositiveFloat
    weight_decay: NonNegativeFloat
    other_origins: float = Field(ge=0.05, le=0.9)
    blind_share: float = Field(ge=0.05, le=0.9)
    extra: tuple[str, ...]
    pretrained: str | None
    pretrained_share: float = Field(ge=0, lt=1)
    shared_rows: int = Field(ge=1000)
    shared_steps: PositiveInt
    shared_rate: PositiveFloat

    @field_validator("extra", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value or ()
