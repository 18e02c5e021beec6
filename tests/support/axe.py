"""axe-core, which tests/system-packages.sh installs, run on a page in both themes."""

import pytest

from tests.support.rigs import ROOT

_SCRIPT = ROOT / ".venv-axe/node_modules/axe-core/axe.min.js"
# A plot is one image with a text alternative, and its thousands of shapes would take seconds.
_RUN = """async (rules) => {
    const options = { resultTypes: ["violations"], ...(rules && { runOnly: rules }) };
    const { violations } = await axe.run({ exclude: [".plot > *"] }, options);
    return violations.flatMap(({ id, nodes }) => nodes.map((node) => [id, node.impact, node.html]));
}"""


def violations(page):
    """Return those of any impact, with everything unfolded. Themes differ only in colour."""
    if not _SCRIPT.is_file():
        pytest.skip("needs axe-core; run sh tests/system-packages.sh")
    page.evaluate(_SCRIPT.read_text("utf-8"))
    page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
    page.emulate_media(color_scheme="dark")
    found = page.evaluate(_RUN, ["color-contrast", "link-in-text-block"])
    page.emulate_media(color_scheme="light")
    return found + page.evaluate(_RUN, None)
