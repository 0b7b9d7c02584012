"""Draw the picture of the tutorial on patterns, by running its code. From the top of the checkout:

python docs/images/make_period_spacing.py
"""

import contextlib
import re
import tempfile
from pathlib import Path

from make_images import HERE, save

if __name__ == "__main__":
    page, names = (HERE.parent / "tutorial-patterns.md").read_text(), {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block in re.findall(r"```python\n(.*?)```", page, re.S):
            exec(block, names)
    save(names["figure"], Path(HERE, "period_spacing.png"))
