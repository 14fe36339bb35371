"""Maps and tables on disk, written all or none."""
