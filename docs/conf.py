"""Build the manual, from the project's root: sphinx-build -EW docs build/docs"""

import re
import sys
from pathlib import Path

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE.parent), str(HERE / "_site")]  # this copy of the package is described

from pandas_rankcorr import __version__  # noqa: E402

project = html_title = "pandas-rankcorr"
release = __version__

extensions = ["myst_parser", "sphinx.ext.napoleon", "api_pages"]
exclude_patterns = ["_site"]

# Headings get the anchors that GitHub gives them, so that one link works in both places.
myst_heading_anchors = 6
smartquotes = False  # the values of options are copied into code
default_role = "py:obj"
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_theme_options = {
    "navigation_with_keys": False,
    "footer_start": [],
    "footer_end": [],
    "secondary_sidebar_items": ["page-toc"],
}
html_sidebars = {"index": []}  # every other page lists its section beside it
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False


def offer_outside_files(app, docname, source):
    """A file of the project outside docs/ is no page, so the site links to a copy of it."""
    source[0] = re.sub(r"(?<=\]\()(\.\./[^)#]+\.md)[^)]*", r"path:\1", source[0])


def setup(app):
    app.connect("source-read", offer_outside_files)
