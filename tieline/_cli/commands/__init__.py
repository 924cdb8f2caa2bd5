"""The commands, by subject. Each module adds its own to `tieline._cli.app`."""
