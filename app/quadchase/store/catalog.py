"""Keeps the configuration in the store."""

import json
from dataclasses import asdict

import pyarrow as pa

from quadchase.logic.configuration import STORE_SETTINGS, Configuration, RuleSet, Settings
from quadchase.store.meta import Meta
from quadchase.store.session import Session, quote


def load(session: Session, meta: Meta) -> Configuration:
    if meta.settings is None:
        return Configuration()
    settings = json.loads(meta.settings)
    return Configuration(
        Settings(**settings["defaults"]),
        {graph: json.loads(given) for graph, given in session.rows("SELECT graph, settings FROM contexts")},
        {
            name: RuleSet(name, text, base, stored=True)
            for name, text, base in session.rows("SELECT name, text, base FROM rule_sets ORDER BY name")
        },
        **{name: settings[name] for name in STORE_SETTINGS if name in settings},  # An earlier release had fewer.
    )


def save(session: Session, old: Configuration, new: Configuration) -> str:
    """Write what differs, and return the text for `Meta.settings`."""
    graphs = [
        graph for graph in {**old.overrides, **new.overrides} if old.overrides.get(graph) != new.overrides.get(graph)
    ]
    if graphs:
        given = [json.dumps(new.overrides[graph]) if graph in new.overrides else None for graph in graphs]
        with session.lend(pa.table({"graph": graphs, "settings": pa.array(given, pa.string())})) as table:
            session.run(f"DELETE FROM contexts WHERE graph IN (SELECT graph FROM {table})")
            session.run(f"INSERT INTO contexts FROM {table} WHERE settings IS NOT NULL")
    for name in {**old.rule_sets, **new.rule_sets}:
        if (rules := new.rule_sets.get(name)) != old.rule_sets.get(name):
            session.run(f"DELETE FROM rule_sets WHERE name = {quote(name)}")
            if rules:
                base = "NULL" if rules.base is None else quote(rules.base)
                session.run(f"INSERT INTO rule_sets VALUES ({quote(name)}, {quote(rules.text)}, {base})")
    settings = {name: getattr(new, name) for name in STORE_SETTINGS}
    return json.dumps({"defaults": asdict(new.defaults), **settings})
