import pytest

from gravbank.api.forms import form_values
from gravbank.errors import InvalidInputError


def test_an_empty_field_is_not_given_and_only_lists_repeat():
    fields = [("source", ""), ("kind", "sea"), ("set", "a=1"), ("kind", "sea"), ("set", "b=2")]
    assert form_values(fields, lists=["set"]) == {"kind": "sea", "set": ["a=1", "b=2"]}


def test_a_second_value_never_silently_lowers_the_confidentiality():
    with pytest.raises(InvalidInputError, match="confidentiality: given twice"):
        form_values([("confidentiality", "2"), ("confidentiality", "0")])
