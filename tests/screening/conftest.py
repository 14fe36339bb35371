import pytest

import hsad


@pytest.fixture(scope="session")
def clean():
    """A simulated 60 × 80 × 65 cube of floats, with nothing to repair."""
    image = hsad.datasets.simulate().read()[40:100, 20:100, ::2].copy()
    image.flags.writeable = False
    return image


@pytest.fixture
def screened():
    """Screens an image, and gives the repaired values and the run's summary."""

    def screen(image, **options):
        found = hsad.detect(image, estimator="oas", screen=True, **options)
        return found._run.cube.read(), found.summary()

    return screen
