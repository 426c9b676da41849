"""Where the example railways and the templates are: config/ in a checkout, and a copy of it once installed."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
CONFIG = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "config"
