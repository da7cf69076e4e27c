"""Sphinx's settings. The pages are plain Markdown, so all that only the site needs is here."""

import sys
from pathlib import Path

from copolymer import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "copolymer"
release = __version__
extensions = ["myst_parser", "sphinx_copybutton", "extension"]
exclude_patterns = ["theme"]

# The sidebar. A pattern takes the pages that are neither named nor taken yet, which may be none.
navigation = {
    "Start": ["tutorial", "glossary"],
    "Guides": [
        "guides/check-a-simulator",
        "guides/check-an-approximation",
        "guides/real-enzyme",
        "guides/fit",
        "guides/time-courses",
        "event-logs",
        "inspection",
        "guides/rare-error",
        "sweeps",
        "guides/*",
        "export",
    ],
    "Topics": ["model", "theory", "endless", "paper", "engines", "statistics", "*"],
    "Reference": ["commands", "api", "formats", "measurements"],
    "Contributing": ["code"],
}

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the "--" of a flag into a dash.
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 100

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["extra.css"]
html_copy_source = html_show_copyright = html_use_index = False
