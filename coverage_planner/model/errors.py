"""The error that bad input raises."""


class InputError(ValueError):
    """An input cannot be used. `field` names the input and `cause` says why."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}"
