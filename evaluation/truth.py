"""The name under which `Segments` was released."""

from .core.segments import Segments

Truth = Segments
