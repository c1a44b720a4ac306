"""`ied compile`."""

import os
from pathlib import Path

from ied.models.errors import InputError


def compile_kernels() -> None:
    """Compile every kernel now, so that no later start has to.

    They go into IED_CACHE_DIR, or else ~/.cache/transformer-ied.
    """
    from ied.models.kernel_cache import cache_directory

    wanted = os.environ.get("IED_CACHE_DIR")
    directory = cache_directory()
    is_as_wanted = directory == Path(wanted) if wanted else directory.name == "transformer-ied"
    if not is_as_wanted:
        raise InputError("the cache cannot be written: set IED_CACHE_DIR to a directory that can", wanted or None)

    from ied.cli.kernels import compile_all
    from ied.realtime.progress import announcing

    with announcing():
        compile_all()
    print(f"The kernels are in {directory}")
