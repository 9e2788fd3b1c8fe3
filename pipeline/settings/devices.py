"""Whether CUDA works here."""

import torch


def why_cuda_cannot_start() -> str | None:
    """The reason, if PyTorch counts a GPU that it cannot use, as with an old driver. Starts CUDA if it can.

    Importing Lightning makes `torch.cuda.is_available()` only count the cards.
    """
    if not torch.cuda.is_available():
        return None
    try:
        torch.cuda.init()
    except RuntimeError as error:
        return str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".")
    return None


def cuda_is_usable() -> bool:
    return torch.cuda.is_available() and why_cuda_cannot_start() is None
