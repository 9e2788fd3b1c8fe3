"""Find a pretrained network's files, on Hugging Face's hub or in a folder, and load them without running their code."""

import json
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from torch import nn

from ..detector import ModelError

log = logging.getLogger(__name__)

CONFIG, WEIGHTS = "config.json", "model.safetensors"
# The commits behind the documented results, which `revision=None` stands for.
TESTED = {
    "amazon/chronos-bolt-tiny": "b2a474ce261ca45f27a2113e01fc731cf34f9095",
    "amazon/chronos-bolt-small": "a910a04544e1ca518777f0ebc30f0ca2a0ea08bb",
    "amazon/chronos-2": "915ec4364a8c2ad819c5cbfaf17fb092943969b0",
    "ibm-granite/granite-timeseries-tspulse-r1": "2e64fcdc2a06d3565dfadaf0065c0ab5055f80f2",
}
# By the makers' class of a network, the detector that takes it.
DETECTORS = {
    "ChronosBoltModelForForecasting": "chronos_bolt",
    "Chronos2Model": "chronos_2",
    "Chronos3Model": "chronos_2",
    "TSPulseForReconstruction": "tspulse",
}
HUB_ID = re.compile(r"\w[\w.-]*/\w[\w.-]*")

# A run has a detector for each entity, and they would each hold the same half a gigabyte.
_loaded: WeakValueDictionary[tuple[object, ...], Any] = WeakValueDictionary()


class Weights(NamedTuple):
    """The `folder` with a network's two files. `checkpoint` and `revision` find these very files again."""

    folder: Path
    checkpoint: str
    revision: str | None

    def require_architecture(self, detector: str) -> None:
        """Refuse weights that were saved from a class that the `detector` of that name does not take."""
        try:
            found = str(json.loads((self.folder / CONFIG).read_bytes())["architectures"][0])
        except (OSError, ValueError, LookupError, TypeError):
            raise ModelError(f"the {CONFIG} of {self.checkpoint} names no architecture. Download it again.") from None
        if DETECTORS.get(found) != detector:
            remedy = f"Use model={DETECTORS[found]}" if found in DETECTORS else "Give another model.checkpoint"
            raise ModelError(f"{self.checkpoint} holds a {found}, which {detector} does not take. {remedy}.")

    def load(self, from_pretrained: Callable[..., Any], **options: object) -> Any:
        """What the makers' `from_pretrained` makes of the files: a network, or a pipeline with one as its `model`.

        All callers get the same object, so none may train it.
        """
        stats = [(self.folder / name).stat() for name in (CONFIG, WEIGHTS)]
        key = (self.folder, from_pretrained, *((each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in stats))
        if (loaded := _loaded.get(key)) is None:
            try:
                with quiet_import():
                    loaded = from_pretrained(str(self.folder), use_safetensors=True, trust_remote_code=False, **options)
            except Exception as error:  # What is raised depends on the bytes that the libraries meet.
                cause = str(error).partition("\n")[0]
                raise ModelError(f"cannot load {self.folder}: {cause} Download its files again.") from error
            self._require_all_of(network := getattr(loaded, "model", loaded))
            # They are mapped from the file, which may be replaced, and where they lie in it changes the rounding.
            for weights in network.parameters():
                weights.data = weights.data.clone()
            _loaded[key] = loaded
        return loaded

    def _require_all_of(self, network: nn.Module) -> None:
        """transformers would go on with random values for the weights that the file lacks."""
        from safetensors import safe_open

        with safe_open(self.folder / WEIGHTS, "pt") as file:
            stored = set(file.keys())
        # Tied weights are stored under one of their names.
        named = list(network.named_parameters(remove_duplicate=False))
        found = {id(weights) for name, weights in named if name in stored}
        if missing := [name for name, weights in named if id(weights) not in found]:
            raise ModelError(f"{self.folder / WEIGHTS} lacks the weights {missing[0]}. Is it that of its {CONFIG}?")


def find_weights(checkpoint: object, revision: object) -> Weights:
    """The files of the folder or the hub id `checkpoint`. Those of the hub are downloaded into its cache if need be."""
    if not isinstance(checkpoint, str | Path) or not str(checkpoint):
        raise ModelError(f"model.checkpoint must be a folder or an id of Hugging Face's hub, not {checkpoint!r}.")
    if not isinstance(revision, str | None):
        raise ModelError(f"model.revision must be a commit, a branch or a tag, in quotes, not {revision!r}.")
    folder = Path(checkpoint).expanduser()
    if folder.is_dir():
        return _in_folder(folder.resolve(), revision)
    if folder.exists() or not HUB_ID.fullmatch(str(checkpoint)):
        raise ModelError(
            f"model.checkpoint={checkpoint} is neither a folder nor a hub id such as amazon/chronos-2. Give the folder "
            f"that holds {CONFIG} and {WEIGHTS}."
        )
    return _from_hub(str(checkpoint), revision or TESTED.get(str(checkpoint), "main"))


@contextmanager
def quiet_import() -> Iterator[None]:
    """Keep transformers' progress bars off the console, and undo the logging that granite-tsfm sets up for everyone."""
    root = logging.getLogger()
    # With a handler in place, `logging.basicConfig` does nothing.
    root.addHandler(placeholder := logging.NullHandler())
    try:
        from transformers.utils import logging as bars

        were_on = bars.is_progress_bar_enabled()
        bars.disable_progress_bar()
        try:
            yield
        finally:
            if were_on:
                bars.enable_progress_bar()
    finally:
        root.removeHandler(placeholder)


def _in_folder(folder: Path, revision: str | None) -> Weights:
    if revision is not None:
        raise ModelError(f"model.revision pins a commit of the hub, and {folder} is a folder. Leave it out.")
    if missing := [name for name in (CONFIG, WEIGHTS) if not (folder / name).is_file()]:
        reason = " Weights in other formats are never loaded, since they can run code." if WEIGHTS in missing else ""
        raise ModelError(f"{folder} has no {' and no '.join(missing)}.{reason} Give the folder that holds both files.")
    # The libraries would follow it to another model, of any format.
    if (folder / "adapter_config.json").exists():
        raise ModelError(f"{folder} holds an adapter. Merge it into its model, and save that in a folder of its own.")
    return Weights(folder, str(folder), None)


def _from_hub(name: str, revision: str) -> Weights:
    from huggingface_hub import hf_hub_download

    try:
        # The cache names a folder after its commit. A branch could move between the two files.
        folder = Path(hf_hub_download(name, CONFIG, revision=revision)).parent
        if not (folder / WEIGHTS).exists():
            log.info("Downloading the weights of %s.", name)
            hf_hub_download(name, WEIGHTS, revision=folder.name)
    except Exception as error:  # The client passes on the errors of its own libraries.
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"the hub answered {status}, so check the id and the revision" if status else "the hub is out of reach"
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        raise ModelError(
            f"{name} is neither a folder nor in Hugging Face's cache, and cannot be downloaded: {cause}. On a machine "
            f"that is online, run `hf download {name} {CONFIG} {WEIGHTS} --revision {revision} --local-dir FOLDER`. "
            "Copy that folder here and give model.checkpoint=FOLDER, or, for a detector that is already fitted, leave "
            "out --local-dir and copy the cache, which is ~/.cache/huggingface/hub or $HF_HUB_CACHE."
        ) from None
    return Weights(folder, name, folder.name)
