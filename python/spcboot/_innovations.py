"""Which innovations drive a design's replicates."""

from __future__ import annotations

from dataclasses import dataclass, replace

from spcboot._checks import Floats
from spcboot._diagnostics import Finding
from spcboot._jobs import Scenario
from spcboot._options import Options


@dataclass(frozen=True)
class Noise:
    """A way to draw innovations."""

    name: str = "gaussian"
    block: float | None = None

    def driving(self, scenario: Scenario) -> Scenario:
        """The scenario with these innovations."""
        return replace(scenario, block=self.block)

    def __str__(self) -> str:
        if self.block is None:
            return "Gaussian innovations"
        return "resampled residuals" + (f", in blocks of about {self.block:g}" * (self.block > 1))


def candidates(
    options: Options, readings: Floats, scenario: Scenario, findings: tuple[Finding, ...]
) -> tuple[Noise, ...]:
    """The innovations to design with. The widest of their limits is kept."""
    if options.innovations in ("auto", "gaussian"):
        return (Noise(),)
    block = options.block_length if options.innovations == "blocks" else 1.0
    return (Noise(options.innovations, block),)
