"""Runs the SQL of docs/export.md on `duckdb` or `spark`, and compares the rows with `rewind`."""

import os
import re
import sys
import tempfile
from pathlib import Path

from common import BUILD, rewind, run, two_processes

# Each block of SQL goes by the comment on its first line.
SQL = dict(re.findall(r"```sql\n-- (.*?)\n(.*?)```", Path("docs/export.md").read_text(), re.S))
EXAMPLE_TARGET = "'5f0c2a9e41d7b368' AND strand = 1 AND seq = 5"


class DuckDB:
    targets = 8

    def __init__(self):
        import duckdb

        self.connection = duckdb.connect()
        self.connection.execute(SQL["DuckDB"])

    def keys(self, query):
        return sorted(self.connection.sql(query).select("run", "strand", "seq").fetchall())

    def store_cut(self, query):
        self.connection.execute(f"CREATE OR REPLACE TABLE cut AS {query}")


class Spark:
    targets = 2

    def __init__(self):
        os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
        from pyspark.sql import SparkSession

        builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", False)
        builder = builder.config("spark.driver.host", "127.0.0.1").config("spark.driver.bindAddress", "127.0.0.1")
        builder = builder.config("spark.ui.showConsoleProgress", False).config("spark.sql.shuffle.partitions", 2)
        self.session = builder.getOrCreate()
        for statement in filter(str.strip, SQL["Spark"].split(";")):
            self.session.sql(statement)

    def keys(self, query):
        return sorted(map(tuple, self.session.sql(query).select("run", "strand", "seq").collect()))

    def store_cut(self, query):
        self.session.sql(query).localCheckpoint().createOrReplaceTempView("cut")


def aimed(name, key):
    assert EXAMPLE_TARGET in SQL[name]
    return SQL[name].replace(EXAMPLE_TARGET, "'{}' AND strand = {} AND seq = {}".format(*key))


def undo_set_in_rounds(engine, key):
    engine.store_cut(aimed("The first cut", key))
    before = None
    while before != (before := engine.keys("SELECT * FROM cut")):
        engine.store_cut(SQL["The next cut"])
    return engine.keys(SQL["The events of a cut"])


def fleet(data):
    """Exports a fleet. Gives each log that answers for a part of it, with each event's key."""
    client, server, shop = two_processes(".")
    run(BUILD / "examples" / "bank", "bank.rwd")
    rewind("import", data / "shiviz/chord.log", "-o", "chord.rwd")
    rewind("import", data / "otlp/hotrod-concurrent.json", "-o", "hotrod.rwd")
    keys = {}
    for log in map(Path, [client, server, "bank.rwd", "chord.rwd", "hotrod.rwd"]):
        rewind("export", log, "--to", "parquet", "-o", f"fleet/{log.stem}")
        run_id = rewind("info", log)[0]["run"]
        keys[log] = {it["id"]: (run_id, *map(int, it["id"].split(":"))) for it in rewind("show", log)}
    # The client and the server are exported apart, and must answer as their merged log does.
    keys[shop] = keys.pop(client)
    offset = max(strand for _, strand, _ in keys[shop].values())
    keys[shop] |= {f"{key[1] + offset}:{key[2]}": key for key in keys.pop(server).values()}
    return keys


def main(name, data):
    keys = fleet(data)
    engine = {"duckdb": DuckDB, "spark": Spark}[name]()
    frontier = []
    for log, ids in keys.items():
        blocked = {it["fact"][len("Blocked("):-1] for it in rewind("query", log, "Blocked(?x)")}
        frontier += [key for event, key in ids.items() if event not in blocked]
    assert engine.keys(SQL["The frontier"]) == sorted(frontier)
    print(f"ok {name}: a frontier of {len(frontier)} events")

    for log, ids in keys.items():
        targets = list(ids)[:: len(ids) // engine.targets + 1]
        for target in targets:
            planned = sorted(ids[it] for it in rewind("plan", log, target)[0]["undo"])
            assert undo_set_in_rounds(engine, ids[target]) == planned, (log, target)
            if name == "duckdb":
                assert engine.keys(aimed("An undo set on DuckDB", ids[target])) == planned, (log, target)
        print(f"ok {name}: {len(targets)} undo sets of {log.stem}")


samples = Path("../shared/data").resolve()
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    main(sys.argv[1], samples)
