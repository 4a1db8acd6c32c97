"""Computed sentences."""

import pytest

from gblib.book.page import say


@pytest.mark.parametrize(
    ("text", "values", "shown"),
    [
        ("{a:.1f} and {b:.0%}", {"a": -0.01, "b": -0.5}, "0.0 and −50%"),
        (r"$\frac{a}{b} x_{a} = {a}$", {"a": 2, "b": 3}, r"$\frac{a}{b} x_{a} = 2$"),
        ("For {name}.", {"name": "*T* <b> $x$"}, r"For \*T\* \<b\> \$x\$."),
        ("`{unknown}` is code", {}, "`{unknown}` is code"),
    ],
)
def test_values_are_filled_in_and_stay_text(capsys, text, values, shown):
    say(text, **values)
    assert capsys.readouterr().out == f"{shown}\n"


def test_a_conclusion_gives_way_to_the_numbers(capsys):
    say("A beats B, {a} to {b}.", a=3, b=2, holds=False, otherwise="B wins, {b} to {a}.")
    say("A beats B, {a} to {b}.", a=3, b=2, holds=False)
    first, second = capsys.readouterr().out.splitlines()
    assert first == "B wins, 2 to 3."
    assert "beats" not in second
    assert "a = 3, b = 2" in second


@pytest.mark.parametrize(
    ("options", "words"),
    [({"savng": 1}, "no value for"), ({"gap": float("nan")}, "NaN"), ({"holds": 0.3}, "True or")],
)
def test_a_slip_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        say("{gap}" if "gap" in options else "{never_given}", **options)
