"""Detection on lines as they arrive: `hsad.LineScanner`, and what `hsad stream` adds to it."""
