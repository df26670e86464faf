"""The HTML in which a notebook displays a result."""

import html


def captioned_table(caption: str, table: str) -> str:
    """Put a caption above a table.

    Parameters
    ----------
    caption
        Plain text, which is escaped here.
    table
        HTML whose cells are already escaped, as those of `DataFrame.to_html` are.

    Returns
    -------
    str
        The HTML for a method `_repr_html_` to return.
    """
    # These classes keep MathJax from taking a name with dollar signs for a formula.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><p>{html.escape(caption)}</p>{table}</div>'
