"""Where the files that ship with the package are."""

from pathlib import Path

PACKAGE = Path(__file__).parent
MODELS = PACKAGE / "vision" / "models"
SPECIMENS = PACKAGE / "specimens"
# The wheel carries web/ inside the package; a checkout keeps it beside it.
WEB = PACKAGE / "web" if (PACKAGE / "web").is_dir() else PACKAGE.parent / "web"
