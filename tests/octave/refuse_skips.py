"""Fail if pytest's JUnit report shows that any of the live suite was skipped."""

import sys
from xml.etree import ElementTree


def skipped(report):
    for case in ElementTree.parse(report).iter("testcase"):
        for skip in case.iter("skipped"):
            # A module that skips itself is reported whatever the selection, and may be another's.
            about = f"{case.get('name')} {skip.text}".lower()
            if (
                skip.get("message") != "collection skipped"
                or "octave" in about
                or "oct2py" in about
            ):
                yield case.get("name")


if __name__ == "__main__":
    if names := list(skipped(sys.argv[1])):
        sys.exit(f"The live suite must run whole, but skipped: {', '.join(names)}")
