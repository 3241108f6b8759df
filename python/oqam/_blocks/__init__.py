"""The blocks. They are the only part that needs GNU Radio."""

import importlib.util

if importlib.util.find_spec(f"{__name__}.native") is None:
    raise ImportError(
        "gr-oqam's blocks and demo need GNU Radio 3.10, and this copy was installed without it; "
        "install gr-oqam again beside GNU Radio (docs/install.md)"
    )
