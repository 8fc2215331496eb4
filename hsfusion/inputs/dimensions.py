"""xarray's companions of y, laid out as y is by the names of their dimensions."""

from collections.abc import Mapping
from typing import Any

from .conversion import comes_from, from_xarray

POINTWISE = "weights", "exposure", "trials", "groups", "times", "covariates"


def matched(options: dict[str, Any], y: Any) -> dict[str, Any]:
    """The options, with those that are DataArrays in the layout of y, if that is one too."""
    if not _is_array(y):
        return options
    found = {name: _like(y, name, x) for name, x in options.items() if name in POINTWISE}
    return options | found


def _is_array(given: Any) -> bool:
    return comes_from(given, "xarray", "DataArray")


def _like(y: Any, name: str, x: Any) -> Any:
    if name == "covariates" and isinstance(x, Mapping):
        return {key: _like(y, f"the covariate {key}", column) for key, column in x.items()}
    if not _is_array(x):
        return x
    foreign = [dim for dim in x.dims if dim not in y.dims]
    if name == "covariates" and len(foreign) == 1 < x.ndim:
        keys = x[foreign[0]].to_index()
        if keys.is_unique:
            return _like(y, name, {key: x.isel({foreign[0]: k}) for k, key in enumerate(keys)})
    x = x.squeeze([dim for dim in foreign if x.sizes[dim] == 1], drop=True)
    if set(x.dims) != set(y.dims) and x.ndim and "dim_0" in (*x.dims, *y.dims):
        return x  # xarray's own name for a dimension that was given none
    if set(x.dims) - set(y.dims):
        labelled = from_xarray(x) is not x and from_xarray(y) is not y
        if labelled and len(set(x.shape)) == x.ndim <= y.ndim:
            return x  # its coordinates decide
        raise ValueError(
            f"{name} has the dimensions {x.dims}, which cannot be matched to those of y, {y.dims}. "
            "Give them the same names with rename(), or pair them by position with to_numpy()."
        )
    lacking = {dim: y.sizes[dim] for dim in y.dims if dim not in x.dims}
    x = x.drop_vars(list(lacking), errors="ignore").expand_dims(lacking).transpose(*y.dims)
    for dim in y.dims if y.ndim == 2 else ():  # a table has labels on both axes, or on neither
        if (dim in x.indexes) != (dim in y.indexes) and x.sizes[dim] == y.sizes[dim]:
            x = x.assign_coords({dim: y[dim].to_numpy()})
    return x
