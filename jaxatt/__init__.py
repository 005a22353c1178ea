"""Differentiable spacecraft attitude in JAX.

Every attitude motion is a profile: an Equinox module that maps time to a `State`. Start
with `Quaternion`, `State` and `optimal_slew`. Files and dates are in `jaxatt.io`.

Conventions:

- Quaternions are Hamilton's, and their component order is always named.
- An attitude is the active rotation from body to reference. `a @ b` applies `b` first.
- Units are SI, with radians. Rates are in body axes unless an argument says otherwise.
- Results follow the dtype of the input. Importing jaxatt changes no JAX setting, so
  float64 needs `jax.config.update("jax_enable_x64", True)`.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import io as io
    from ._api import *  # noqa: F403
else:
    # JAX loads on first use, so that `jaxatt --help` need not wait for it.

    def _load_api() -> None:
        """Copy the public names into this module, where later look-ups find them."""
        api = importlib.import_module("._api", __name__)
        globals().update({name: getattr(api, name) for name in api.__all__})
        globals()["__all__"] = [*api.__all__, "io"]

    def __getattr__(name: str) -> object:
        if name == "io":
            return importlib.import_module(".io", __name__)
        # Tools probe modules for names such as `__wrapped__`, which must not load JAX.
        if name == "__all__" or not name.startswith("_"):
            _load_api()
        if name not in globals():
            raise AttributeError(f"module 'jaxatt' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _load_api()
        return [*globals()["__all__"], "__version__"]
