"""A table as LaTeX."""

from __future__ import annotations

from collections.abc import Sequence

from ._base_errors import InputError

Rows = Sequence[Sequence[str]]

_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "#$%&_{}"},
        # At the start of a row, these would be read as arguments of the `\\` before them.
        **{character: "{" + character + "}" for character in "[]*"},
        **dict.fromkeys([*range(32), 127], " "),
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\N{PLUS-MINUS SIGN}": r"$\pm$",
        "\N{MULTIPLICATION SIGN}": r"$\times$",
        "\N{MICRO SIGN}": r"$\mu$",
    }
)


def select(rows: Rows, figures: Sequence[str]) -> Rows:
    """Keep the header and the rows of these figures, in the order given."""
    header, *body = rows
    by_figure: dict[str, list[Sequence[str]]] = {}
    figure = ""
    for row in body:
        # Only a figure's first row has its name.
        figure = row[0] or figure
        by_figure.setdefault(figure, []).append(row)
    for figure in figures:
        if figure not in by_figure:
            raise InputError(f"the table has no {figure!r}, only {', '.join(map(repr, by_figure))}")
    return [header, *(row for figure in figures for row in by_figure[figure])]


def tabular(rows: Rows, text_columns: int) -> str:
    """Write a header and its rows. The columns after the first `text_columns` hold numbers."""
    width = max(map(len, rows))
    lines = []
    for row in rows:
        cells = [cell.translate(_ESCAPES) for cell in row]
        cells[text_columns:] = [_with_minus(cell) for cell in cells[text_columns:]]
        cells += [""] * (width - len(row))
        lines.append(" & ".join(cells) + r" \\")
    header, *body = lines
    alignment = "l" * text_columns + "r" * (width - text_columns)
    table = [r"\toprule", header, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{alignment}}}", *table, r"\end{tabular}", ""])


def _with_minus(cell: str) -> str:
    """In text, LaTeX would set a negative number with a hyphen."""
    is_negative = cell.startswith("-") and cell[1:2].isdigit()
    return f"$-${cell[1:]}" if is_negative else cell
