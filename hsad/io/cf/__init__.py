"""The CF conventions, decoded once for NetCDF, HDF5, Zarr and DataArrays."""
