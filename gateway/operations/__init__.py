"""Every operation, by subject. `gateway.registry` shows how one is declared."""

from gateway.discovery import import_all

import_all(__name__, __path__)
