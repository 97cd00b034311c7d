"""The demo's generated town: `(:Resident {name, age, district, skills, interests, location})`.

Residents belong to circles that meet in one district and share an interest. Each circle's first
few members all know each other; other friendships fall off with the distance between circles.
Many are also `MEMBER_OF` a `(:Club {name})` for one of their interests.
"""

import itertools
import random

import neo4j
import pandas as pd

import coterie_loaders

LABEL, TYPE, KEY = "Resident", "FRIEND", "name"

_GIVEN = (
    "Ada Grace Linus Mei Omar Priya Jonas Zofia Tariq Elena Kofi Noor Hugo Ines Ravi Sanna "
    "Theo Uma Viktor Wren Yusuf Carmen Dario Freya"
)
_FAMILY = "Birch Holm Okafor Tanaka Silva Novak Haddad Larsen Moreau Quinn Rossi"
_DISTRICTS = {
    "Harbour": (55.600, 13.000),
    "Old Town": (55.606, 13.012),
    "Mill": (55.592, 13.021),
    "Orchard": (55.585, 12.995),
}
_SKILLS = ("cook", "driver", "medic", "carpenter", "teacher")
_INTERESTS = ("jazz", "chess", "sailing", "gardening", "football")
_CIRCLES, _CIRCLE_SIZE = 20, 12


def generate_town() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The residents and their friendships, the same every time."""
    chance = random.Random(7)
    count = _CIRCLES * _CIRCLE_SIZE
    # The two lists' lengths share no factor, so no name comes twice.
    parts = zip(itertools.cycle(_GIVEN.split()), itertools.cycle(_FAMILY.split()))
    names = [" ".join(name) for name in itertools.islice(parts, count)]
    residents, pairs = [], set()
    for circle in range(_CIRCLES):
        district = list(_DISTRICTS)[circle % len(_DISTRICTS)]
        latitude, longitude = (degrees + chance.gauss(0, 0.003) for degrees in _DISTRICTS[district])
        members = range(circle * _CIRCLE_SIZE, (circle + 1) * _CIRCLE_SIZE)
        for member in members:
            interests = {_INTERESTS[circle % len(_INTERESTS)], chance.choice(_INTERESTS)}
            residents.append(
                {
                    "name": names[member],
                    "age": chance.randint(16, 80),
                    "district": district,
                    "skills": sorted({chance.choice(_SKILLS), chance.choice(_SKILLS)}),
                    "interests": sorted(interests),
                    "latitude": round(latitude + chance.gauss(0, 0.001), 5),
                    "longitude": round(longitude + chance.gauss(0, 0.002), 5),
                }
            )
            pairs.add((member, chance.choice(members)))
            if chance.random() < 0.7:
                neighbouring = (circle + len(_DISTRICTS) * chance.randint(1, 4)) % _CIRCLES
                other = neighbouring if chance.random() < 0.7 else chance.randrange(_CIRCLES)
                pairs.add((member, other * _CIRCLE_SIZE + chance.randrange(_CIRCLE_SIZE)))
        pairs.update(itertools.combinations(members[: 6 - circle % 3], 2))
        pairs.update(pair for pair in itertools.combinations(members, 2) if chance.random() < 0.3)
    friendships = sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})
    named = [(names[a], names[b]) for a, b in friendships]
    return pd.DataFrame(residents), pd.DataFrame(named, columns=["source", "target"])


def generate_memberships(residents: pd.DataFrame) -> list[list[str]]:
    """A resident's name and a club's. Most join in their own district."""
    chance, memberships = random.Random(11), []
    for resident in residents.to_dict("records"):
        for interest in resident["interests"]:
            districts = [resident["district"]] * 12 + list(_DISTRICTS)
            if chance.random() < 0.6:
                memberships.append(
                    [resident["name"], f"{chance.choice(districts)} {interest} club"]
                )
    return memberships


def load_town(driver: neo4j.Driver, database: str | None = None) -> coterie_loaders.LoadReport:
    """Harmless twice."""
    residents, friendships = generate_town()
    report = coterie_loaders.load(
        driver, friendships, nodes=[residents], label=LABEL, type=TYPE, key=KEY, database=database
    )
    driver.execute_query(
        f"UNWIND $memberships AS each MATCH (resident:{LABEL} {{{KEY}: each[0]}}) "
        "MERGE (club:Club {name: each[1]}) MERGE (resident)-[:MEMBER_OF]->(club)",
        memberships=generate_memberships(residents),
        database_=database,
    )
    return report
