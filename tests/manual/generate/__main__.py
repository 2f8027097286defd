"""Rewrites the generated regions of the manual, and names the pages that changed."""

import sys

from tests.manual.generate.markdown import ManualError
from tests.manual.generate.regions import PAGES, ROOT, stale_pages
from tests.manual.generate.registry import REGIONS

try:
    stale = stale_pages(PAGES, REGIONS)
except ManualError as error:
    sys.exit(str(error))
for page, text in stale.items():
    page.write_text(text, "utf-8", newline="\n")
    print(f"rewrote {page.relative_to(ROOT)}")
