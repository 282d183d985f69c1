"""A hook of MkDocs that writes formulas as MathML, so the manual opens offline."""

import html
import re

from latex2mathml.converter import convert


def on_page_content(page_html: str, **_: object) -> str:
    def formula(found: re.Match[str]) -> str:
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return re.sub(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', formula, page_html, flags=re.DOTALL)
