"""Measuring and wrapping text in a terminal's cells, of which a Chinese character takes two."""

from rich.cells import cell_len, chop_cells


def width_of(text: str) -> int:
    """In terminal cells."""
    return len(text) if text.isascii() else cell_len(text)


def wrapped(text: str, width: int, indent: str = "") -> list[str]:
    """Broken at spaces, and inside a word only if it is longer than a line. `indent` starts each further line."""
    if width_of(text) <= width:
        return [text]
    lines, room = list[str](), max(width - len(indent), 2)
    for word in text.split():
        if lines and width_of(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            for piece in chop_cells(word, room):
                lines.append(indent + piece if lines else piece)
    return lines or [""]
