"""All that `auto` learns from a scene, which a saved model carries to another."""

from dataclasses import dataclass

from .pooling import Scaling
from .spectral import SpectralModel


@dataclass(frozen=True)
class AutoFit:
    spectral: SpectralModel
    scaling: Scaling
    max_size: int
