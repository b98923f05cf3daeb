"""Where the readings of any result lie: in a stream, and in the index that they came with."""

from typing import Any, Protocol


class Placed(Protocol):
    """A result of one series or of a table. `labels` is the input's own index, if it had one."""

    @property
    def start(self) -> int: ...

    @property
    def labels(self) -> Any: ...

    @property
    def index(self) -> Any: ...

    @property
    def holes(self) -> tuple[tuple[int, int], ...]: ...

    def __len__(self) -> int: ...
