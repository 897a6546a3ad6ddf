"""How callers may name a file or a folder."""

import os

FileName = str | os.PathLike[str]
