"""Each C++ block of the docs is a run of lines of an example, which other tests build and run."""

import re
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^ *``` *(?:cpp|c\+\+|cxx)\n(.*?)^ *```", re.M | re.S | re.I)


def without_indentation(text):
    return "\n" + "".join(line.strip() + "\n" for line in text.splitlines())


def strays(page, examples):
    """The lines at which blocks begin that are in none of the examples."""
    return [
        page.count("\n", 0, block.start()) + 1
        for block in BLOCK.finditer(page)
        if not any(without_indentation(block[1]) in without_indentation(each) for each in examples)
    ]


class Docs(unittest.TestCase):
    def test_code_is_from_the_examples(self):
        examples = [file.read_text(encoding="utf-8") for file in ROOT.glob("examples/**/*.[ch]pp")]
        pages = {page.relative_to(ROOT): page.read_text(encoding="utf-8") for page in PAGES}
        self.assertTrue(any(BLOCK.search(text) for text in pages.values()))
        found = [f"{at}:{line}" for at, text in pages.items() for line in strays(text, examples)]
        self.assertEqual(found, [], "these blocks are in no file under examples/")

    def test_only_whole_lines_in_their_order_count(self):
        examples = ["int main() {\n  one();\n  two();\n  three();\n}\n"]
        self.assertEqual(strays("Text\n```cpp\none();\ntwo();\n```\n", examples), [])
        for code in ("one();\nthree();", "ne();", "four();"):
            self.assertEqual(strays(f"Text\n```cpp\n{code}\n```\n", examples), [2])


if __name__ == "__main__":
    unittest.main()
