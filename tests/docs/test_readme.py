from tests.docs.pages import PAGES, pieces


def test_the_readme_lists_every_page():
    listed = {link.text for link in pieces("link", pages=["README.md"]) if link.heading == "Documentation"}
    assert set(PAGES) - listed == {"README.md"}
