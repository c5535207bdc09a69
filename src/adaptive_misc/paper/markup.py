"""HTML for the paper's page, from pages of the manual and from the inputs' symbols."""

import html
import re
from collections.abc import Collection

from markupsafe import Markup


def anchor(page: str, heading: str) -> str:
    return f"{page}-" + re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def _inline(text: str, page: str, shown: Collection[str]) -> str:
    def link(match: re.Match[str]) -> str:
        words, target, place = match[1], match[2].removesuffix(".md") or page, match[3]
        if target not in shown:
            return f"{words} (<code>docs/{match[2]}</code>)" if "/" not in target else words
        return f'<a href="#{anchor(target, place) if place else target}">{words}</a>'

    text = html.escape(" ".join(text.split()).replace(r"\|", "|"), quote=False)
    text = re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", re.sub(r"`(.+?)`", r"<code>\1</code>", text))
    return re.sub(r"\[([^]]+)]\(([^)#]*)#?([^)]*)\)", link, text)


def from_markdown(text: str, page: str, shown: Collection[str]) -> Markup:
    """Headings, paragraphs, lists and tables, one heading level down. Only links to the pages `shown` stay links."""
    parts = []

    def each(tag: str, items: list[str]) -> str:
        return "".join(f"<{tag}>{_inline(item, page, shown)}</{tag}>" for item in items)

    for block in re.split(r"\n\s*\n", text.strip()):
        if heading := re.fullmatch(r"(#+) (.*)", block):
            level, words = len(heading[1]) + 1, heading[2]
            name = page if level == 2 else anchor(page, words)
            parts.append(f'<h{level} id="{name}">{_inline(words, page, shown)}</h{level}>')
        elif block.startswith("|"):
            head, _, *body = (re.split(r"(?<!\\)\|", line)[1:-1] for line in block.splitlines())
            rows = "".join(f"<tr>{each('td', row)}</tr>" for row in body)
            parts.append(f'<div class="wide"><table><thead><tr>{each("th", head)}</tr></thead>{rows}</table></div>')
        elif block.startswith("- "):
            parts.append(f"<ul>{each('li', re.split(r'(?m)^- ', block)[1:])}</ul>")
        else:
            parts.append(each("p", [block]))
    return Markup("\n".join(parts))


def from_symbol(latex: str) -> Markup:
    """For the plain formulas of Tables 3 to 7: letters, with a subscript and a superscript."""
    text = re.sub(r"\\(max|min)", r"\\mathrm{\1}", html.escape(latex))
    text = re.sub(r"\\mathrm\{(\w+)\}", r'{<span class="upright">\1</span>}', text)
    text = re.sub(r"\\([a-z]+)", lambda greek: html.unescape(f"&{greek[1]};"), text)
    for mark, tag in (("_", "sub"), (r"\^", "sup")):
        text = re.sub(mark + r"(\{(?:[^{}]|\{[^{}]*\})*\}|.)", rf"<{tag}>\1</{tag}>", text)
    return Markup("<var>{}</var>").format(Markup(re.sub("[{}]", "", text)))
