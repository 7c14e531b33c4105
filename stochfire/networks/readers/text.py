"""From bytes in any encoding to tidy UTF-8: the one place where text is decoded."""

from __future__ import annotations

import codecs
import re
import unicodedata

from stochfire.networks.readers.faults import Fault, Findings, shown

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BINARY_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (xls) or password-protected workbook",
    b"PAR1\x15": "a Parquet file",
    b"ARROW1\0": "an Arrow file",
    b"\x93NUMPY": "a NumPy array",
    b"\x80\x03": "a pickle, which could run code",
    b"\x80\x04": "a pickle, which could run code",
    b"\x80\x05": "a pickle, which could run code",
    b"MATLAB 5": "a MATLAB file",
    b"%PDF-": "a PDF document",
    b"X\n\0\0": "an R data file",
    b"RDX3\n": "an R data file",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
}
_CURE = "Save it as UTF-8, or give its encoding, such as --encoding cp1250, cp1251 or gbk."
# What the letters of other code pages become in Windows-1252: "Wa³êsa", "£ukasz", "JosŽ".
_GARBLED = re.compile(
    r"[^\W\d_][‚ƒ„†‡ˆ‰‹“”˜™›¡-©«¬¯±-³¶¸¹»-¿][^\W\d_]|[£¯][a-z]{2}|[a-z][ŠŒŽŸ‚]|Ÿ[a-z]"
)


def decode(
    data: bytes, encoding: str | None, findings: Findings, fallback: str | None = None
) -> bytes:
    """The text as UTF-8, with "\\n" line ends and composed accents. Lines keep their numbers.

    `fallback` is the encoding of text that turns out not to be Unicode.
    """
    for magic, kind in _BINARY_FORMATS.items():
        if data.startswith(magic):
            raise Fault(f"it is {kind}. Save it as CSV or xlsx.")
    if encoding or not data.isascii() or b"\0" in data[:4]:
        data = tidy(_to_text(data, encoding, findings, fallback)).encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        raise Fault(
            "it holds a NUL byte, so it is binary or damaged. Export it again as text.",
            line_at(data, data.index(b"\0")),
        )
    data = data.removesuffix(b"\x1a")  # The end-of-file mark of DOS.
    if re.match(rb"\s*```", data):
        data = re.sub(rb"(?m)^```.*$", b"", data)
    if not data or data.isspace():
        raise Fault("it is empty. Export it again.")
    return data


def tidy(text: str) -> str:
    """`text` without the differences that no one can see."""
    for unseen, plain in ("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\u202f", " "):
        text = text.replace(unseen, plain)
    return unicodedata.normalize("NFC", text)


def line_at(data: bytes, offset: int) -> int:
    """The number of the line that holds a byte."""
    return data.count(b"\n", 0, offset) + 1


def _to_text(data: bytes, asked: str | None, findings: Findings, fallback: str | None) -> str:
    encoding = asked or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if fallback and not encoding and not codecs.lookup(fallback).name.startswith("utf"):
            return _to_text(data, fallback, findings, None)
        line = max(line_at(data, error.start), data.count(b"\r", 0, error.start) + 1)
        if encoding or not _looks_western(data):
            raise Fault(f"the text is not {encoding or 'UTF-8'}. {_CURE}", line) from None
        findings.tell("encoding", f"taken as Windows-1252, giving {_western_example(data)}")
        return data.decode("cp1252")
    except (LookupError, ValueError):
        raise Fault(f"{shown(encoding)} is not a known text encoding. {_CURE}") from None
    findings.note("encoding", encoding or "utf-8")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}", data):
        return "utf-16-le"
    if re.match(rb"(\0[^\0]){2}", data):
        return "utf-16-be"
    declared = re.match(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w.-]+)""", data)
    # A declaration that can be read as ASCII is wrong if it says UTF-16.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _looks_western(data: bytes) -> bool:
    """Whether the accents stand among plain letters, as no other script's do, and none is UTF-8."""
    foreign = rb"[\x80-\xff]{3}|(?<![A-Za-z])[\xa1-\xff]{2}(?![A-Za-z])|[\0\x81\x8d\x8f\x90\x9d]"
    if re.search(foreign, data) or not data.decode(errors="ignore").isascii():
        return False
    return not any(_GARBLED.search(word.decode("cp1252")) for word in _accented_words(data))


def _western_example(data: bytes) -> str:
    """A word to check: if there is one, a word that Central Europe's code page spells otherwise."""
    words = _accented_words(data)
    for word in words:
        western, central = word.decode("cp1252"), word.decode("cp1250", errors="replace")
        if western != central and central.isalpha():
            return f"{shown(western)} (else use --encoding; cp1250 gives {shown(central)})"
    return f"{shown(words[0].decode('cp1252'))} (else use --encoding)"


def _accented_words(data: bytes) -> list[bytes]:
    words = dict.fromkeys(word[0] for word in re.finditer(rb"[A-Za-z\x80-\xff]+", data))
    return [word for word in words if not word.isascii()]
