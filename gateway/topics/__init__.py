"""Every topic that can be subscribed to. `gateway.feeds.Topic` shows what one provides."""

from gateway.discovery import import_all

import_all(__name__, __path__)
