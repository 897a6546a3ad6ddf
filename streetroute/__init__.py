"""Plan shared shuttle routes on OpenStreetMap streets. `__init__.pyi` lists all that is public."""

import lazy_loader

from streetroute.version import __version__ as __version__

# Names are loaded on first use, so that `streetroute --help` does not wait for Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
