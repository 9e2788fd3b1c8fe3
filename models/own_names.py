"""Let a subclass's parameter, buffer or layer keep a name that the contract took later, such as `start`."""

from typing import Any, TypeVar, cast

from torch import Tensor, nn

Member = TypeVar("Member")


class _GivesWay:
    def __init__(self, member: Any) -> None:
        self.member = member

    def __set_name__(self, kind: type, name: str) -> None:
        self.name = name

    def __get__(self, module: nn.Module | None, kind: type | None = None) -> Any:
        if module is not None and any(self.name in x for x in (module._parameters, module._buffers, module._modules)):
            raise AttributeError(self.name)  # Python then asks `nn.Module.__getattr__`, which has it.
        return self.member.__get__(module, kind) if callable(self.member) else self.member


def gives_way(member: Member) -> Member:
    """Marks a method or a default value that an instance's own parameter, buffer or layer may hide."""
    return cast(Member, _GivesWay(member))


class AllowsOwnNames(nn.Module):
    """PyTorch refuses to register a name that the class has, unless that name is registered already."""

    def register_parameter(self, name: str, param: nn.Parameter | None) -> None:
        self._reserve(name, self._parameters)
        super().register_parameter(name, param)

    def register_buffer(self, name: str, tensor: Tensor | None, persistent: bool = True) -> None:
        self._reserve(name, self._buffers)
        super().register_buffer(name, tensor, persistent)

    def add_module(self, name: str, module: nn.Module | None) -> None:
        self._reserve(name, self._modules)
        super().add_module(name, module)

    def _reserve(self, name: str, registered: dict[str, Any]) -> None:
        if any(isinstance(vars(base).get(name), _GivesWay) for base in type(self).__mro__):
            registered.setdefault(name, None)
