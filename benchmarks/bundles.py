"""What training gains from taking 32 batches in one step of Lightning: `python benchmarks/bundles.py`."""

from detectors import FEATURES, settings, timed_fit

from tsadlab.data import load

BATCHES, ROUNDS = 256, 3
# Any setting that counts batches gives each batch a step of its own.
ONE_BY_ONE = "+trainer.log_every_n_steps=1000000"


def main() -> None:
    print("| Detector | Time of an epoch with a step for each batch, as a multiple |\n|---|---:|")
    for model in ("usad", "gdn", "dagmm"):
        configs = [settings(model), settings(model, ONE_BY_ONE)]
        windows = BATCHES * configs[0]["data"]["batch_size"]
        dataset = load("synthetic", features=FEATURES, train_rows=2 * windows, test_rows=1000)
        rounds = [[timed_fit(each | {"epoch_windows": windows}, dataset)[1] for each in configs] for _ in range(ROUNDS)]
        bundled, plain = map(min, zip(*rounds, strict=True))
        print(f"| `{model}` | {plain / bundled:.2f} |", flush=True)


if __name__ == "__main__":
    main()
