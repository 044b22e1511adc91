"""The code blocks of reStructuredText files, other than doctests."""

import re
from pathlib import Path
from textwrap import dedent

README = Path(__file__).parents[1] / "README.rst"


def blocks(path):
    """Return the language and the code of each block."""
    pattern = r"^\.\. (?:code-block|code|sourcecode):: *(\w*)\n((?:\n| .*\n)+)"
    found = re.findall(pattern, path.read_text(encoding="utf-8"), re.MULTILINE)
    return [(language, dedent(code).strip()) for language, code in found]


def readme_example():
    (code,) = (code for language, code in blocks(README) if language == "python")
    return code
