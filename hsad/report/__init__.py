"""Pictures, figures, tables and the HTML reports."""
