"""SciPy's `ndtr`, the normal distribution function, and `exprel`, which is (eˣ − 1)/x.

Importing `scipy.special` takes a quarter of a small run, nearly all of it for other array libraries. So its compiled
module is loaded alone where SciPy's layout allows. The functions are the same objects either way.
"""

import sys
from contextlib import suppress
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import scipy

_COMPILED = "scipy.special._special_ufuncs"


def _function(name: str) -> Any:
    with suppress(ImportError, AttributeError, KeyError):
        folder = str(Path(scipy.__file__).with_name("special"))
        if _COMPILED not in sys.modules and (found := PathFinder.find_spec(_COMPILED, [folder])) and found.loader:
            module = module_from_spec(found)
            found.loader.exec_module(module)
            sys.modules[_COMPILED] = module
        return getattr(sys.modules[_COMPILED], name)
    return getattr(import_module("scipy.special"), name)


ndtr, exprel = _function("ndtr"), _function("exprel")
