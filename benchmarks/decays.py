"""Time the evaluation of a sweep's checkpoints at one decay and at three, in turns: `python benchmarks/decays.py`.

Without `--sweep FOLDER` it trains USAD and GDN on MSL for an epoch, with two seeds.
"""

import argparse
import tempfile
from pathlib import Path

from leaderboard import command

ROUNDS = 3
DECAYS = ("0.9", "[0.7,0.9,0.99]")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweep", type=Path)
    sweep = parser.parse_args().sweep
    with tempfile.TemporaryDirectory() as folder:
        if sweep is None:
            sweep, grid = Path(folder, "sweep"), ("model=usad,gdn", "data=msl", "seed=0,1", "trainer.max_epochs=1")
            command("train", "-m", *grid, "logger=none", f"hydra.sweep.dir={sweep}")

        def seconds(number: int, decays: str) -> float:
            protocols = ("protocols=padf", f"protocols.padf.decay={decays}")
            out = f"hydra.run.dir={folder}/{number}_{DECAYS.index(decays)}"
            return command("evaluate", f"ckpt={sweep}", *protocols, "logger=none", out)[0]

        rounds = [[seconds(number, decays) for decays in DECAYS] for number in range(ROUNDS)]
    one, three = map(min, zip(*rounds, strict=True))
    print(f"One decay: {one:.1f} s. Three: {three:.1f} s, which is {three / one:.2f} times as long.")


if __name__ == "__main__":
    main()
