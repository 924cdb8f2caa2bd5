"""Every HTTP path besides the operations and the WebSocket. Each is a `gateway.http.route`."""

from gateway.discovery import import_all

import_all(__name__, __path__)
