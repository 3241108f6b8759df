"""Tables are UTF-8 text, with or without a byte-order mark."""


def decode_text(content: bytes) -> str:
    if b"\0" in content:
        raise ValueError("the file is not UTF-8 text; save it as CSV in UTF-8")
    return content.decode("utf-8-sig", errors="replace")
