"""Write the tutorial's three files of an invented pump, whose pressure follows its flow unless a valve sticks."""

import numpy as np
import pandas as pd

random = np.random.default_rng(0)


def readings(start: str, rows: int, faults: list[int]) -> pd.DataFrame:
    """A row a minute. The valve sticks for 20 rows from each of `faults`."""
    steps = np.arange(rows)
    load, stuck = np.sin(steps / 30), np.isin(steps, np.add.outer(faults, np.arange(20)))
    sensors = {"flow": 120 + 20 * load, "pressure": 4 + 0.5 * load + 0.3 * stuck, "current": 11 + 2 * load}
    noisy = {name: (values * random.normal(1, 0.003, rows)).round(3) for name, values in sensors.items()}
    return pd.DataFrame({"timestamp": pd.date_range(start, periods=rows, freq="min"), **noisy, "label": 1 * stuck})


readings("2024-02-01", 2000, []).drop(columns="label").to_csv("normal.csv", index=False)
readings("2024-03-01", 3000, [150, 420, 910, 1180, 1660, 1890, 2370, 2800]).to_csv("march.csv", index=False)
readings("2024-04-01", 600, [300]).drop(columns="label").to_csv("today.csv", index=False)
