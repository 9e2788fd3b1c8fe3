"""Functions that tracing, ONNX or its runtime lacks, written with those that it has."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode


def _cdist(x1: Tensor, x2: Tensor, p: float = 2.0, compute_mode: str = "") -> Tensor:
    return torch.linalg.vector_norm(x1[..., :, None, :] - x2[..., None, :, :], p, dim=-1)


def _fill_diagonal(matrix: Tensor, fill_value: float, wrap: bool = False) -> Tensor:
    rows, columns = map(torch.arange, matrix.shape)
    return matrix.masked_fill_(rows[:, None] == columns, fill_value)


def _softplus(values: Tensor, beta: float = 1.0, threshold: float = 20.0) -> Tensor:
    """onnxruntime has none in float64."""
    return values.clamp(min=0) + (-beta * values.abs()).exp().log1p() / beta


def _cholesky(matrices: Tensor) -> Any:
    """The lower factors of small `matrices` (..., N, N), a column at a time."""
    columns, steps = [], torch.arange(matrices.shape[-1])
    for at in range(len(steps)):
        columns.append(column := matrices[..., at] / matrices[..., at, at, None].sqrt() * (steps >= at))
        matrices = matrices - column[..., :, None] * column[..., None, :]
    parts = torch.stack(columns, -1), torch.zeros(matrices.shape[:-2])
    return torch.return_types.linalg_cholesky_ex(parts)  # type: ignore[attr-defined]


def _solve_triangular(factors: Tensor, sides: Tensor, *, upper: bool) -> Tensor:
    """By substitution, for small `factors` (..., N, N) and `sides` (..., N, K)."""
    rows, order = [], -1 if upper else 1
    for at in range(factors.shape[-1])[::order]:
        rows.append(row := sides[..., at, :] / factors[..., at, at, None])
        sides = sides - factors[..., at, None] * row[..., None, :]
    return torch.stack(rows[::order], -2)


STAND_INS: dict[Callable[..., Any], Callable[..., Any]] = {
    torch.cdist: _cdist,
    Tensor.fill_diagonal_: _fill_diagonal,
    torch.nn.functional.softplus: _softplus,
    torch.linalg.cholesky_ex: _cholesky,
    torch.linalg.solve_triangular: _solve_triangular,
}


class StandIns(TorchFunctionMode):
    """Inside it, a call of one of those functions goes to its stand-in."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return STAND_INS.get(func, func)(*args, **(kwargs or {}))


@contextmanager
def symbolic_len(detector: nn.Module) -> Iterator[None]:
    """Python's `len` makes a tensor's length a constant of the graph, so the detector's modules get another."""
    kinds = {kind for layer in detector.modules() for kind in type(layer).__mro__}
    own = {kind.__module__ for kind in kinds if kind.__module__.partition(".")[0] not in ("builtins", "torch")}
    scopes = [vars(module) for module in map(sys.modules.get, own) if module and "len" not in vars(module)]
    try:
        for scope in scopes:
            scope["len"] = _length
        yield
    finally:
        for scope in scopes:
            scope.pop("len", None)


def _length(sized: Any) -> Any:
    return sized.shape[0] if isinstance(sized, Tensor) else len(sized)
