"""From a DataFrame to scores, metrics, a verdict and a plot. Each `# %%` starts a cell in an editor or in Jupyter."""

# %% A pump, read once a minute for a week. Its flow follows the speed, except in a few leaks.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from tsadlab.pipeline import fit

rng = np.random.default_rng(0)
minutes = np.arange(7 * 24 * 60)
speed = 1500 + 300 * np.sin(minutes / 40) + 150 * np.sin(minutes / 9) + rng.normal(0, 5, len(minutes))
pump = pd.DataFrame(
    {
        "speed": speed,
        "flow": speed / 50 + rng.normal(0, 0.3, len(minutes)),
        "power": speed / 200 + rng.normal(0, 0.1, len(minutes)),
    },
    index=pd.date_range("2024-03-01", periods=len(minutes), freq="min"),
)
leak = pd.Series(False, pump.index)
for start in rng.choice(np.arange(6000, 10_000, 200), 12, replace=False) + rng.integers(0, 100, 12):
    leak.iloc[start : start + 30] = True
pump.loc[leak, "flow"] -= 4
train, test, labels = pump[:"2024-03-04"], pump["2024-03-05":], leak["2024-03-05":]

# %% Fit on the normal days, and score the rest.
detector = fit("gdn", train, seed=0, overrides=["trainer.max_epochs=3"])
scores, alarms = detector.score(test), detector.alarms(test)
print(detector.channel_errors(test)[alarms].idxmax(axis="columns").value_counts())

# %% Is it better than chance, and than the simple baselines?
result = detector.evaluate(test, labels)
print(result.verdict["sentence"])
print({key: round(result.metrics[key], 3) for key in ("pointwise/f1_at_val", "padf_0.9/f1_at_val", "vus/pr")})

# %% Draw it.
figure, (signal_axis, score_axis) = plt.subplots(2, sharex=True, figsize=(11, 5), layout="constrained")
signal_axis.plot(test.flow, linewidth=0.6)
score_axis.plot(scores, linewidth=0.6)
score_axis.axhline(detector.threshold, color="black", linestyle="--", label="threshold")
score_axis.fill_between(test.index, 0, 1, labels, transform=score_axis.get_xaxis_transform(), alpha=0.3, label="leak")
signal_axis.set_ylabel("flow")
score_axis.set_ylabel("score")
score_axis.legend()
figure.savefig("quickstart.png")
