"""An ordered map over tasks, on threads or on a Dask cluster."""
