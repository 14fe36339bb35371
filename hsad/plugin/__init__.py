"""Write a detector of your own, and have hsad read, screen, rank and report for it.

A detector is any object with a ``score(scene)`` method. Give one to `hsad.detect` or
`hsad.evaluate`, or register its class under the entry point ``hsad.detectors`` to use it by name.
"""

from .checks import check_detector
from .protocol import Detector, option
from .scene import Background, Scene

__all__ = ["Background", "Detector", "Scene", "check_detector", "option"]
