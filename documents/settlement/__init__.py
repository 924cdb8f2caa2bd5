"""The files of a settlement between TSOs: what it is worked out from, and what it gives."""
