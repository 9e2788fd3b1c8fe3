"""The name under which `Segments` was released."""

from .segments import Segments

Truth = Segments
