"""How well hsad's own methods detect."""
