"""A MkDocs hook: the site is the README and all that links lead to from there, each at its path in the repository.

So one relative link serves both the plain file and the site, also where it leaves docs/, and MkDocs checks it.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    site = Files([file for file in files if file.src_dir != config.docs_dir])  # the theme's
    waiting = [
        "README.md",
        *config.extra_css,
        *(path.relative_to(ROOT).as_posix() for path in sorted(ROOT.glob("docs/*.md"))),
    ]
    while waiting:
        name = waiting.pop()
        if site.get_file_from_path(name) or name.startswith("..") or not (ROOT / name).is_file():
            continue
        site.append(File(name, str(ROOT), config.site_dir, config.use_directory_urls))
        if name.endswith(".md"):
            links = LINK.findall((ROOT / name).read_text("utf-8"))
            waiting += [posixpath.normpath(posixpath.join(posixpath.dirname(name), link)) for link in links]
    return site
