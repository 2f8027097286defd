"""The XML parts of an xlsx file, unpacked a block at a time and within limits."""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from typing import IO
from xml.parsers import expat

from switch.config.excess import brief, too_large
from switch.files import limits

Attributes = dict[str, str]
_BLOCK = 1 << 16


class PastLimitError(Exception):
    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause)
        self.row = row


class Parts:
    def __init__(self, file: IO[bytes]) -> None:
        self.values = 0  # the cells and texts read so far, which earn the markup around them
        self._elements = self._size = 0
        self._zip = zipfile.ZipFile(_ShortReads(file))

    def __contains__(self, part: str) -> bool:
        return part in self._zip.NameToInfo

    def check_packing(self, part: str) -> None:
        member = self._zip.getinfo(part)
        # zipfile unpacks a block of any other method whole, whatever comes of it.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed by a method that no spreadsheet uses")
        if member.file_size > max(limits.PART_SIZE, limits.PACKING * member.compress_size):
            raise PastLimitError(
                f"{_unpacks(member)}: too large; the limit is {limits.PACKING} times its packed size"
            )

    def check_size(self, part: str, largest: int) -> None:
        """A declared size cannot lie to any effect: zipfile stops there, and fails the checksum."""
        if (member := self._zip.getinfo(part)).file_size > largest:
            raise PastLimitError(f"{_unpacks(member)}: {too_large(largest)}")
        self.check_packing(part)

    def count(self, part: str, *marks: bytes) -> list[int]:
        """Far quicker than parsing. It misses a mark that two blocks share."""
        counts = [0] * len(marks)
        for block in self._blocks(part):
            counts = [count + block.count(mark) for count, mark in zip(counts, marks, strict=True)]
        return counts

    def parse(self, part: str, parser: expat.XMLParserType) -> Iterator[None]:
        """Pauses after each block, for the caller to take what its handlers have found."""
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        fed = 0
        for block in self._blocks(part):
            parser.Parse(block)
            fed += len(block)
            if fed - parser.CurrentByteIndex > limits.ROW_LENGTH:
                raise PastLimitError(f"a tag in {brief(part)} is {too_large(limits.ROW_LENGTH)}")
            yield
            self._size += len(block)
            self._elements += block.count(b"<") - block.count(b"</")
            check_markup(part, self._elements, self._size, self.values)
        parser.Parse(b"", True)
        yield

    def visit(self, part: str, start: Callable[[str, Attributes], None]) -> None:
        """Each element of a small part, by its name with no prefix."""
        self.check_size(part, limits.PART_SIZE)
        parser = expat.ParserCreate()
        parser.StartElementHandler = lambda name, attributes: start(name.rpartition(":")[2], attributes)
        for _ in self.parse(part, parser):
            pass

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """By its id, the kind and the name of each part that this one refers to. "" is the package."""
        folder, name = posixpath.split(part)
        found = {}

        def start(element: str, attributes: Attributes) -> None:
            if element == "Relationship":
                target = posixpath.normpath(posixpath.join(folder, attributes["Target"])).lstrip("/")
                if target in self:
                    found[attributes.get("Id", "")] = attributes["Type"].rpartition("/")[2], target

        if (listing := posixpath.join(folder, "_rels", name + ".rels")) in self:
            self.visit(listing, start)
        return found

    def _blocks(self, part: str) -> Iterator[bytes]:
        with self._zip.open(part) as member:
            while block := member.read(_BLOCK):
                yield block


class _ShortReads(io.RawIOBase):
    """zipfile takes the list of members in one read, and makes an object of each."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def read(self, size: int = -1, /) -> bytes:
        if size > limits.ZIP_DIRECTORY:
            raise PastLimitError(f"its list of parts is {too_large(limits.ZIP_DIRECTORY)}")
        return self._file.read(size)

    def seek(self, offset: int, whence: int = 0, /) -> int:
        return self._file.seek(offset, whence)

    def seekable(self) -> bool:
        return True


def check_markup(part: str, elements: int, size: int, values: int) -> None:
    if (
        elements > limits.ELEMENTS + limits.ELEMENTS_EARNED * values
        or size > limits.MARKUP + limits.MARKUP_EARNED * values
    ):
        raise PastLimitError(
            f"{brief(part)} has too many empty cells or too much other markup; "
            f"the limit is {limits.ELEMENTS:,} elements or {limits.MARKUP // limits.MIB} MiB"
        )


def _unpacks(member: zipfile.ZipInfo) -> str:
    return f"{brief(member.filename)} unpacks to {member.file_size // limits.MIB:,} MiB"


def _refuse_doctype(*_: object) -> None:
    raise ValueError("its XML has a DOCTYPE, whose entities could expand without end")
