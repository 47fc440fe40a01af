"""The schema that editors use takes what capcli takes, and catches a misspelt key."""

import json

import jsonschema
import pytest
import yaml

from capcli.files.json_schema import json_schema
from tests.helpers import ROOT

CAP = {"id": 1, "type": "cap", "notional": "1m", "tenor": "5Y", "strike": 0.08}
MARKET = {"valuation_date": "2020-01-15"}


def is_valid(document, kind=None):
    return jsonschema.Draft202012Validator(SCHEMAS[kind]).is_valid(json.loads(json.dumps(document, default=str)))


SCHEMAS = {kind: json_schema(kind) for kind in (None, "trades", "market", "shocks")}


def text_keys(node):
    if isinstance(node, dict):
        return {str(key): text_keys(value) for key, value in node.items()}
    return list(map(text_keys, node)) if isinstance(node, list) else node


@pytest.mark.parametrize("kind", ["trades", "market"])
def test_the_examples_are_valid(kind):
    document = text_keys(yaml.safe_load((ROOT / "capcli" / "examples" / f"{kind}.yaml").read_text("utf-8")))
    jsonschema.Draft202012Validator.check_schema(SCHEMAS[kind])
    assert is_valid(document, kind)
    assert is_valid(document)


@pytest.mark.parametrize(
    "document",
    [
        [CAP],
        {"Trades": [{"ID": "a", "type": "Flexi Cap", "Rights": 2, "Position": "SHORT"}]},
        [{"name": "up", "rates": "10bp"}],
        MARKET | {"fixings": {"ZARONIA": "rates.csv"}, "cap_vols": {"JIBAR": {"file": "vols.csv"}}},
        MARKET | {"models": {"JIBAR": {"lmm": {"correlation": "swaptions"}, "hull_white": None}}},
        MARKET | {"indices": {"SOFR": {"currency": "USD", "overnight": True}}},
    ],
)
def test_other_forms_are_valid(document):
    assert is_valid(document)


@pytest.mark.parametrize(
    "document",
    [
        [CAP | {"strik": "8%"}],
        [CAP | {"rights": 3}],
        [CAP | {"Position": "shrt"}],
        {"defaults": {"notionl": 1}, "trades": [CAP]},
        MARKET | {"curves": {"JIBAR": {"flatt": "7%"}}},
        {"scenarios": [{"name": "up", "rate": "1bp"}]},
    ],
)
def test_a_wrong_key_is_not(document):
    assert not is_valid(document)
