from scripts.generate_law_reference import PAGE, render


def test_the_page_is_up_to_date():
    assert PAGE.read_text("utf-8") == render(), "run: python -m scripts.generate_law_reference"
