"""XML within limits: no entities, no outside references, no deep nesting."""

from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from ingest.files.recording import UnreadableFile

MAX_DEPTH = 50
MAX_ELEMENTS = 1_000_000


class _BoundedBuilder(TreeBuilder):
    def __init__(self) -> None:
        super().__init__()
        self.open_tags: list[str] = []
        self.root: Element | None = None
        self._elements = 0

    def start(self, tag: str, attrs: dict[str, str]) -> Element:
        self.open_tags.append(tag)
        self._elements += 1
        if len(self.open_tags) > MAX_DEPTH or self._elements > MAX_ELEMENTS:
            raise UnreadableFile(
                f"its XML is past the limit of {MAX_DEPTH} levels or {MAX_ELEMENTS:,} elements"
            )
        element = super().start(tag, attrs)
        self.root = element if self.root is None else self.root
        return element

    def end(self, tag: str) -> Element:
        self.open_tags.pop()
        return super().end(tag)


def parse_xml(text: str) -> tuple[Element, bool]:
    """Return the root with all that stands before any damage, and whether that is everything."""
    builder = _BoundedBuilder()
    parser = XMLParser(target=builder, forbid_dtd=True)
    try:
        parser.feed(text)
        parser.close()
    except DefusedXmlException:
        raise UnreadableFile("its XML has a document type or entities, which are refused") from None
    except (ParseError, UnicodeError):
        pass
    if builder.root is None:
        raise UnreadableFile("its XML is damaged from the start")
    is_whole = not builder.open_tags
    while builder.open_tags:
        builder.end(builder.open_tags[-1])
    return builder.root, is_whole
