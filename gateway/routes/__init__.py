"""Every HTTP path besides the operations and the WebSocket. Each is a `gateway.http.route`."""

from gateway.discovery import import_all
from gateway.routes import reference

import_all(__name__, __path__)
reference.write_documents()
