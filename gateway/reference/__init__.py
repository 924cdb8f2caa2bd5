"""The interface described for other programs, from the declarations that the server runs on."""
