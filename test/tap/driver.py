"""Usage: driver.py [TEST CONNINFO]

Run one test through psycopg, or list the tests.  driver.pl supplies the server.
"""

import base64
import datetime
import decimal
import ipaddress
import sys
import uuid
from typing import Any

import psycopg

Connection = psycopg.Connection[tuple[Any, ...]]

# psycopg's placeholders for a parameter sent as text and in binary.
PLACEHOLDERS = ("%t", "%b")


def row(conn: Connection, query: str, *parameters: object) -> tuple[Any, ...]:
    (only,) = conn.execute(query, parameters).fetchall()
    return only


def test_keys_as_parameters(conn: Connection) -> None:
    keys = [
        "caf\u00e9 ' \\", 7, 70_000, 7 << 40, decimal.Decimal("1.50"), 0.25, True, b"\x00\xff",
        uuid.UUID(int=7), ipaddress.ip_address("10.0.0.1"), datetime.date(2026, 3, 1),
        datetime.datetime(2026, 3, 1, 9), datetime.datetime.fromtimestamp(0, datetime.timezone.utc),
    ]
    for key in keys:
        for p in PLACEHOLDERS:
            built = f"hc_add(hc_agg({p}), {p}, {p})"
            query = f"SELECT hc_frequency({built}, {p}) FROM generate_series(1, 3)"
            assert row(conn, query, key, key, 2, key) == (5,), (key, p)


def test_settings_as_parameters(conn: Connection) -> None:
    for p in PLACEHOLDERS:
        template = f"heavyguardian(capacity => {p}, seed => {p})"
        assert row(
            conn,
            f"SELECT hc_top_items(hc_sum_agg(k, {p}, {template}), {p}) FROM unnest({p}::text[]) k",
            10, 64, 1, 2, list("abacab"),
        ) == (["a", "b"],)
        assert row(
            conn,
            "SELECT item, frequency FROM hc_heavy_hitters("
            f"(SELECT hc_agg(k) FROM unnest({p}::text[]) k), min_share => {p}, mode => {p})",
            list("abacab"), 0.4, "certain",
        ) == ("a", 3)


def test_sketch_as_result_and_parameter(conn: Connection) -> None:
    query = "SELECT hc_agg(least(n, 20000)) FROM generate_series(1, 30000) n"
    (text,) = row(conn, query)
    ((binary,),) = conn.execute(query, binary=True).fetchall()
    assert base64.b64decode(text) == binary

    assert row(conn, "SELECT hc_top_items(%t, 1)", text) == (["20000"],)
    assert row(conn, "SELECT hc_total(hc_union(%t, %b::sketch))", text, binary) == (60000,)


def test_prepared_statement_sees_each_sketch(conn: Connection) -> None:
    # Enough runs for the server to settle on a generic plan.
    for weight in range(1, 13):
        (sketch,) = row(conn, "SELECT hc_add(NULL, 'a', %s)", weight)
        cursor = conn.execute("SELECT hc_frequency(%s, %s)", (sketch, "a"), prepare=True)
        assert cursor.fetchall() == [(weight,)]


def test_null_parameters(conn: Connection) -> None:
    query = "SELECT hc_total(hc_add(hc_add(%s, %s), %s)), hc_frequency(%s, %s)"
    assert row(conn, query, None, "a", None, None, "a") == (1, None)


def test_damaged_parameter(conn: Connection) -> None:
    (whole,) = row(conn, "SELECT hc_agg('a')::bytea")
    try:
        row(conn, "SELECT %b::sketch", whole[:-1])
    except psycopg.errors.InvalidBinaryRepresentation:
        assert row(conn, "SELECT hc_total(%b::sketch)", whole) == (1,)
    else:
        raise AssertionError("a truncated sketch was accepted")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        print("\n".join(name for name in dir() if name.startswith("test_")))
    else:
        with psycopg.connect(sys.argv[2], autocommit=True) as connection:
            globals()[sys.argv[1]](connection)
