"""What `metrics.json` says about how a run's models scored."""

from .fitting import Fitted
from .run_folder import Record


class ModelNotes:
    """Each group has its own model, and with an estimated window its own look-ahead. The run is given the worst."""

    def __init__(self) -> None:
        self.recipes: list[Record] = []
        self.windows: dict[str, int] = {}
        self.channel_by_channel = False

    def add(self, fitted: Fitted) -> None:
        self.recipes.append(fitted.describe_recipe())
        self.windows[fitted.group] = fitted.detector.window
        self.channel_by_channel |= fitted.detector.univariate and fitted.detector.features > 1

    def describe(self) -> Record:
        leaks = list(dict.fromkeys(leak for recipe in self.recipes for leak in recipe["leaks"]))
        recipe = max(self.recipes, key=lambda recipe: recipe["look_ahead"]) | {"leaks": leaks}
        return {"recipe": recipe, "windows": self.windows, "channel_by_channel": self.channel_by_channel}
