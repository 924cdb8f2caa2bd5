"""What can go wrong with stored data. Each message is written for the operator."""


class StorageError(Exception):
    """The data folder cannot be used as it is."""


class DamageError(StorageError):
    def __init__(self, file: str, offset: int, why: str) -> None:
        super().__init__(file, offset, why)
        self.file, self.offset, self.why = file, offset, why

    def __str__(self) -> str:
        return f"{self.file} is damaged at offset {self.offset}: {self.why}"


class FormatError(StorageError):
    """A file is whole, but from a later release."""
