"""Overload risk of a substation, with guaranteed error bounds.

`__init__.pyi` lists the public API. Every submodule is private. Names load on first use, so
that the command line starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
