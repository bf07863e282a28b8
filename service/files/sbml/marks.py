"""The annotations that say what SBML cannot: which species are molecules, and what belongs to a stage."""

from typing import Any
from urllib.parse import quote, unquote

from service.files.sbml import NAMESPACE


def mark(element: Any, **attributes: str) -> None:
    """The values are ids or fixed words. A user's text goes through `as_mark`."""
    listed = "".join(f' {name}="{value}"' for name, value in attributes.items())
    element.setAnnotation(f'<annotation><cellfate xmlns="{NAMESPACE}"{listed}/></annotation>')


def marked(element: Any, attribute: str) -> str:
    """Empty if the element has no such mark."""
    annotation = element.getAnnotation()
    children = (annotation.getChild(i) for i in range(annotation.getNumChildren() if annotation else 0))
    return next((child.getAttrValue(attribute) for child in children if child.getURI() == NAMESPACE), "")


def as_mark(text: str) -> str:
    """A user's text, with nothing left in it that XML reads."""
    return quote(text, safe="", errors="replace")


def marked_text(element: Any, attribute: str) -> str:
    return unquote(marked(element, attribute))
