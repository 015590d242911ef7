"""The packages that only some features need, and how to get them."""

# As in pyproject.toml. A message names the package itself, since wfcr is in no registry.
EXTRAS = {
    "ard": "ard-nrel>=0.1.0b6",
    "dxf": "ezdxf>=1.3",
    "netcdf": "netCDF4>=1.7.1",
    "pandapower": "pandapower>=3.0",
    "raster": "rasterio>=1.4",
    "scip": "pyscipopt>=5.5",
    "topfarm": "topfarm>=2.7",
    "widget": "anywidget>=0.9",
}


def needs(what: str, extra: str) -> str:
    """The message for a feature whose package is not installed.

    >>> needs("a DXF file", "dxf")
    'a DXF file needs ezdxf; get it with: pip install "ezdxf>=1.3"'
    """
    return f'{what} needs {EXTRAS[extra].split(">")[0]}; get it with: pip install "{EXTRAS[extra]}"'
