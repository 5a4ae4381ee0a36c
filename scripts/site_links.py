"""Hooks for mkdocs, so that one link works both in the repository and in the built manual.

mkdocs sees only docs/. These hooks add the README as the front page, the changelog, and any other file that a
page links to, such as an example.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
# The pages outside docs/, by their places in the site.
OUTSIDE = {"index.md": "README.md", "changelog.md": "CHANGELOG.md"}
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:)[\w./-]+\.\w+(?=[#)])")


def on_files(files, config):
    for place, source in OUTSIDE.items():
        files.append(File.generated(config, place, abs_src_path=str(ROOT / source)))
    return files


def on_page_markdown(markdown, page, config, files):
    here = page.file.src_uri
    folder = posixpath.dirname(OUTSIDE.get(here, f"docs/{here}"))
    places = {source: place for place, source in OUTSIDE.items()}

    def relinked(link):
        target = posixpath.normpath(posixpath.join(folder, link[0]))
        place = places.get(target, target.removeprefix("docs/"))
        if files.get_file_from_path(place) is None and (ROOT / target).is_file():
            files.append(File.generated(config, place, abs_src_path=str(ROOT / target)))
        return posixpath.relpath(place, posixpath.dirname(here) or ".")

    return RELATIVE_LINK.sub(relinked, markdown)
