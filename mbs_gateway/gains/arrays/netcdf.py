"""The variables of a classic netCDF file. Version 4 is HDF5."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from scipy.io import netcdf_file

from mbs_gateway.gains.arrays.variables import Variable, kind_of, netcdf_values


def variables(path: Path) -> Iterator[Variable]:
    with netcdf_file(path, mmap=False) as file:
        for name, each in file.variables.items():
            load = partial(netcdf_values, each.data, vars(each))
            axes = tuple((dimension, dimension) for dimension in each.dimensions)
            yield Variable(name, each.shape, kind_of(each.data.dtype), load, 1, dimensions=axes)
