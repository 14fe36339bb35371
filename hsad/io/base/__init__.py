"""What every reader and writer stands on: guarded reads, raw arrays, text and metadata."""
