"""Arrays, in memory or in NumPy, MATLAB and HDF5 files."""
