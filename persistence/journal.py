"""Appending to the journal: one system call a batch, which writes and syncs."""

import errno
import zlib

from persistence import batches, files
from persistence.batches import Batch
from persistence.disk import Disk, File
from persistence.errors import StorageError
from persistence.reader import FOLDER, KIND, Reader, Segment

SEGMENT_BYTES = 64 << 20
TORN = "torn"  # the kind and the suffix of a file that keeps what was cut off
# Syncing over zeros that are on disk already leaves the file's size alone, which is faster.
_ZEROS = bytes(1 << 20)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Journal:
    """Takes over where a finished `Reader` stopped. After one failure it never writes again."""

    def __init__(self, disk: Disk, end: Reader, segment_bytes: int = SEGMENT_BYTES) -> None:
        self.head = end.head
        self.cut: str | None = None  # where a torn write was put aside
        self._disk = disk
        self._segment_bytes = segment_bytes
        self._failed = False
        self._file: File
        disk.make_folder(FOLDER)
        if end.segment is None:
            self._start_file()
            return
        if end.torn:
            self.cut = f"{end.segment.path}-{end.offset}-{zlib.crc32(end.torn):08x}.{TORN}"
            files.write(disk, self.cut, TORN, end.torn)
        self._open(end.segment, end.offset)
        try:
            if end.last and end.last.head.number > end.segment.number:
                self._write_again(end.last)
            self._file.truncate(end.offset)
            self._file.sync()
            disk.sync_folder(FOLDER)
        except OSError as error:
            raise self._failure(error) from error

    def _write_again(self, last: Batch) -> None:
        """The last batch may be only in the system's cache.

        After a failed sync its pages even count as written, so no sync would get them to the disk.
        """
        self._file.write(self._offset - len(last.stored), last.stored)

    def _open(self, segment: Segment, offset: int) -> None:
        self._path = segment.path
        self._file = self._disk.open(segment.path, durable=True)
        self._offset = self._zeroed = offset

    def _start_file(self) -> None:
        segment = Segment(self.head.number, self.head.seq)
        files.put(self._disk, segment.path, files.first_line(KIND))
        self._open(segment, len(files.first_line(KIND)))

    def append(self, payload: bytes, seq: int) -> None:
        """Return only when the payload is on disk. An empty one is a closing record."""
        for batch in batches.seal(self.head, payload, seq):
            self.write(batch)

    def write(self, batch: Batch) -> None:
        if self._failed or not batch.follows(self.head):
            raise StorageError(f"the journal cannot take batch {batch.head.number}")
        try:
            if self._offset >= self._segment_bytes:
                self._end_file()
                self._start_file()
            self._file.write(self._offset, batch.stored)
            self._offset += len(batch.stored)
            if self._offset > self._zeroed:
                self._write_zeros()
        except OSError as error:
            raise self._failure(error) from error
        self.head = batch.head

    def _write_zeros(self) -> None:
        zeros = memoryview(_ZEROS)[: self._segment_bytes]
        self._zeroed = self._offset + len(zeros)
        try:
            self._file.write(self._offset, zeros)
        except OSError as error:
            if error.errno not in _NO_ROOM:  # on a disk that is nearly full, real batches go first
                raise

    def _failure(self, error: OSError) -> StorageError:
        # The system may have dropped the pages and would call a second sync a success.
        self._failed = True
        where = error.filename or f"{self._disk.name(self._path)} at offset {self._offset}"
        return StorageError(f"cannot write {where}: {error.strerror or error}")

    def _end_file(self) -> None:
        self._file.truncate(self._offset)
        self._file.sync()
        self._file.close()

    def close(self) -> None:
        if not self._failed:
            self._failed = True
            try:
                self._end_file()
            except OSError as error:
                raise self._failure(error) from error
