"""HTML files that need no network."""

import jinja2

from twin.bundled import PAGE, PLOTLY

_TEMPLATES = jinja2.Environment(loader=jinja2.FileSystemLoader(PAGE), autoescape=True, undefined=jinja2.StrictUndefined)


def render_html(template: str, **values: object) -> str:
    """The template also gets Plotly's script, as `plotly`."""
    return _TEMPLATES.get_template(template).render(plotly=PLOTLY.read_text(encoding="utf-8"), **values)
