"""Published detectors, a file to each. They use `hsad.plugin` alone, as anyone's plug-in would."""
