"""The policy behind `run`: it drives one study until every output has its answer."""
