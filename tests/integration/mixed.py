"""A seeded random database with several labels, and random changes to it.

`A` and `B` have colliding ids, some nodes have both labels, `X` has no key, and relationships run
in parallel and in loops. Each name ends in `SUFFIX`, for which statements write `?`. A new one
takes the place of the last, so that Neo4j plans each statement once.
"""

import random

from tests.integration.data import run_cypher

SUFFIX = "_mixed"


class Mixed:
    def __init__(self, driver, seed):
        self.driver, self.chance = driver, random.Random(seed)
        self.count = 0
        self.run("MATCH (n:M?) DETACH DELETE n")
        for label in ("A?", "B?"):
            self.run(f"CREATE INDEX IF NOT EXISTS FOR (n:{label}) ON n.id")
        nodes = [self.node(kind) for kind in ["A"] * 9 + ["B"] * 5 + ["AB"] * 2 + ["X"] * 7]
        for node, key in zip(nodes, [*range(9), *range(5)], strict=False):
            node["values"]["id"] = key
        self.run(
            "UNWIND $nodes AS node CREATE (n:$(node.labels)) SET n = node.values "
            "WITH collect(n) AS all UNWIND $links AS link WITH link, all[link.a] AS a, "
            "all[link.b] AS b CREATE (a)-[r:$(link.type)]->(b) SET r = link.values",
            nodes=nodes,
            links=[self.link() for _ in range(110)],
        )

    def named(self, value):
        if isinstance(value, dict):
            return {name: self.named(item) for name, item in value.items()}
        if isinstance(value, list):
            return [*map(self.named, value)]
        return value.replace("?", SUFFIX) if isinstance(value, str) else value

    def run(self, statement, /, **parameters):
        return run_cypher(self.driver, self.named(statement), **parameters)

    def node(self, kind):
        """`at` only lets a change find the node."""
        self.count += 1
        tags = self.chance.choice([None, "a", ["a", "b"], ["b"]])
        values = {"at": self.count - 1, "id": None if kind == "X" else 100 + self.count}
        values |= {"age": self.chance.choice([None, 1, 2, 3, 4.5]), "tags": tags}
        return {"labels": self.named([f"{label}?" for label in f"M{kind}"]), "values": values}

    def link(self):
        a, b = (self.chance.randrange(self.count) for _ in range(2))
        values = {"w": self.chance.choice([None, 0, 1, 2, 2.5, 4]), "note": 1}
        return {
            "a": a,
            "b": b,
            "type": self.named(self.chance.choice(["R?", "S?"])),
            "values": values,
        }

    def change(self):
        """A statement and its parameters."""
        link, choice = self.link(), self.chance.choice
        node, label = "MATCH (n:M? {at: $link.a}) ", choice(["A?", "B?", "X?"])
        relationship = node + "MATCH (n)-[r]->() WITH r LIMIT 1 "
        statement = choice(
            [
                node + "MATCH (m:M? {at: $link.b}) CREATE (n)-[r:$($link.type)]->(m) "
                "SET r = $link.values",
                relationship + "DELETE r",
                relationship + "SET r.w = $link.values.w",
                relationship + "SET r.note = r.note + 1",
                node + "SET n.age = $node.values.age",
                node + "SET n.tags = $node.values.tags",
                node + f"SET n:{label}, n.id = $node.values.id",
                node + f"REMOVE n:{label}",
                node + "DETACH DELETE n",
                node + "CREATE (m:$($node.labels))<-[:R? {w: 2}]-(n) SET m = $node.values",
            ]
        )
        return self.named(statement), {"link": link, "node": self.node(choice("AB"))}
