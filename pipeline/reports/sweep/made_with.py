"""The train config behind a run's scores, which is how a leaderboard tells its rows apart."""

from ...records import Config, Record
from ...settings.config import compose_config, plain

# In place of a class, for scores that another program made.
ELSEWHERE = "another program"


def made_with(record: Record) -> Config:
    """A training run's own config, or for an evaluation the training's with its own threshold rule.

    Scores from another program get a config that has only the baselines beside them.
    """
    config = record["config"]
    if record.get("command") == "train":
        return config
    elsewhere = {"model": {"_target_": ELSEWHERE}, "data": {}, "baseline_seeds": None}
    trained = record.get("trained_with") or elsewhere
    nodes = {name: node for name, node in (trained.get("baselines") or {}).items() if node is not None}
    # An evaluation adds default baselines where the training had none of that name.
    if record["baselines"].keys() - nodes.keys():
        nodes = plain(compose_config("train"))["baselines"] | nodes
    return trained | {"threshold": config["threshold"], "baselines": nodes}
