"""What a detector must have, and how it declares its options."""

from dataclasses import field
from math import inf
from typing import Any, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from .scene import Scene


@runtime_checkable
class Detector(Protocol):
    """Anything with a `score` method. There is no need to inherit from this class.

    Its options are those arguments of its class that have a default and are of type bool, int,
    float, str or tuple[int, int]. The class may refuse a value by raising ValueError.

    It may also have a method ``memory_needed(shape)``, which gives the bytes that it needs for a
    cube of that shape. A cube that does not fit is then refused before it is read.

    Examples
    --------
    >>> import hsad
    >>> class Brightness:
    ...     def score(self, scene):
    ...         return scene.map_pixels(lambda pixels: pixels.mean(axis=1))
    >>> hsad.detect(hsad.datasets.simulate(), detector=Brightness())  # doctest: +ELLIPSIS
    <Detection by Brightness, AUC ...>
    """

    def score(self, scene: Scene) -> ArrayLike:
        """Score a scene. To refuse one, raise `hsad.errors.InputError`.

        Returns
        -------
        (rows, columns) array
            Higher where a pixel is more anomalous, and finite wherever ``scene.valid`` is true.
        """


def option(default: Any, help: str, *, least: float = -inf, most: float = inf) -> Any:
    """Give an option of a dataclass its help and its range.

    Parameters
    ----------
    default : bool, int, float, str, (int, int) or None
    help : str
        A sentence for ``hsad detect --help``.
    least, most : float, optional
        The ends of a number's range, both included.

    Returns
    -------
    dataclasses.Field

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass
    ... class Forest:
    ...     trees: int = option(100, "How many trees to grow.", least=1)
    >>> Forest().trees
    100
    """
    return field(default=default, metadata={"help": help, "least": least, "most": most})
