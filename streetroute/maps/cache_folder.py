"""Where downloads and hub labels are kept between runs."""

import os
from pathlib import Path

# Being in the environment, it reaches a study's workers too.
VARIABLE = "STREETROUTE_CACHE_DIR"


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get(VARIABLE) or platformdirs.user_cache_dir("streetroute"))
