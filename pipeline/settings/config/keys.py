"""Name the settings of a nested config as overrides do."""

from collections.abc import Mapping


def dotted(config: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    """Flatten `config` to the keys that an override would use, such as `model.window`."""
    flat: dict[str, object] = {}
    for key, value in config.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def is_within(key: str, name: str) -> bool:
    """Whether the dotted `key` is the setting `name`, or belongs to the group of that name."""
    return key == name or key.startswith(f"{name}.")
