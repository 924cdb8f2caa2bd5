"""`tieline demo`: a real server, and made-up participants who use it through the client library."""
