"""The base of every group of user settings: frozen, checked, and with errors in plain words."""

from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from zoo.errors import ZooError, unknown

Number = TypeVar("Number", int, float)


def _in_order(ends: tuple[Number, Number]) -> tuple[Number, Number]:
    if ends[0] > ends[1]:
        raise ValueError("it should be [low,high]")
    return ends


Range = Annotated[tuple[Number, Number], AfterValidator(_in_order)]


class Options(BaseModel):
    """Settings that are checked against their annotations. `group` is their prefix on the command line."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    group: ClassVar[str]

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise self._explain(error, values) from None

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some settings changed."""
        return type(self)(**(dict(self) | changes))

    def plain(self) -> dict[str, Any]:
        """The settings as JSON values."""
        return self.model_dump(mode="json")

    @classmethod
    def _explain(cls, error: ValidationError, values: dict[str, Any]) -> ZooError:
        problem = error.errors()[0]
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
        if not problem["loc"]:
            return ZooError(f"{reason}.")
        key = str(problem["loc"][0])
        if problem["type"] == "extra_forbidden":
            return unknown(f"{cls.group} setting", key, cls.model_fields)
        return ZooError(f"{cls.group}.{key}={values.get(key)} can't be used: {reason[0].lower()}{reason[1:]}.")
