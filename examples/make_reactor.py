"""Write reactor.csv: SIMULATED hourly temperatures, with a step of 2.5 °C from row 421."""

from pathlib import Path

import numpy as np

ROWS, STEP_ROW, STEP = 480, 421, 2.5
MEAN, AR, SIGMA = 182.0, 0.7, 0.5


def text() -> str:
    # The legacy generator is the one whose numbers numpy promises never to change.
    noise = np.random.RandomState(3).normal(0, SIGMA, ROWS)
    deviation = noise[0] / np.sqrt(1 - AR**2)
    lines = ["time,temperature"]
    for row in range(1, ROWS + 1):
        if row > 1:
            deviation = AR * deviation + noise[row - 1]
        time = str(np.datetime64("2024-03-01T00:00") + np.timedelta64(row - 1, "h"))
        reading = MEAN + deviation + STEP * (row >= STEP_ROW)
        lines.append(f"{time.replace('T', ' ')},{reading:.2f}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reactor.csv").write_text(text(), newline="\n")
