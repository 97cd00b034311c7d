// A tour of every query, on the town that `coterie demo` generates. In Neo4j Browser, run one
// statement at a time: each draws its `nodes`.

// Project the residents and their friendships, and follow every change to them.
CALL coterie.graph.project('town', 'Resident', 'FRIEND',
  {orientation: 'UNDIRECTED', refresh: 'live', replace: true});

// Which circle does Ada belong to? This needs no index.
CALL coterie.community.local('town', 'Ada Birch') YIELD size, conductance, keys, nodes
RETURN size, round(conductance, 2) AS conductance, keys, nodes;

// Build every index. They are stored in Neo4j, and outlast a restart.
UNWIND ['truss', 'clique', 'hierarchy', 'influence'] AS wanted
CALL coterie.index.build('town', wanted) YIELD kind, statistics
RETURN kind, statistics;

// What is the densest circle, of overlapping cliques, that holds both Ada and Grace?
MATCH (ada:Resident {name: 'Ada Birch'}), (grace:Resident {name: 'Grace Holm'})
CALL coterie.community.clique('town', [ada, grace]) YIELD k, keys, nodes
RETURN k, keys, nodes;

// In which group around Hugo is every friendship backed by the most common friends?
CALL coterie.community.truss('town', 'Hugo Holm') YIELD k, keys, nodes
RETURN k, keys, nodes;

// Which are the town's three largest circles of overlapping 6-cliques?
CALL coterie.community.list('town', 'clique', 6) YIELD size, keys, nodes
RETURN size, keys, nodes LIMIT 3;

// What is the widest community in which Mei is one of the three most influential?
CALL coterie.community.characteristic('town', 'Mei Tanaka', {k: 3}) YIELD rank, size, keys, nodes
RETURN rank, size, keys, nodes;

// Which tight-knit team nearest to the harbour has two cooks, a driver and a medic?
CALL coterie.group.nearest('town', point({latitude: 55.6, longitude: 13.0}),
  {roleProperty: 'skills', roles: {cook: 2, driver: 1, medic: 1}})
YIELD radius, roles, keys, nodes
RETURN round(radius) AS metres, roles, keys, nodes;

// Which three people should hear of a concert first, to reach the most jazz lovers under 60?
CALL coterie.influence.seeds('town', 3, {where: {interests: 'jazz', age: {lt: 60}}})
YIELD key, node, spread, targetCount
RETURN key, round(spread, 1) AS reached, targetCount, node;

// And how many of them would Ada and Grace reach?
CALL coterie.influence.spread('town', ['Ada Birch', 'Grace Holm'],
  {where: {interests: 'jazz', age: {lt: 60}}})
YIELD spread, targetCount
RETURN round(spread, 1) AS reached, targetCount;

// Which five people matter to Ada, without all being from one crowd?
CALL coterie.rank.diverse('town', 'Ada Birch', 5, {diversity: 0.3}) YIELD key, node, score
RETURN key, score, node;

// How relevant to Ada, and how unlike each other, are three picks of our own?
CALL coterie.rank.measure('town', 'Ada Birch', ['Grace Holm', 'Mei Tanaka', 'Hugo Holm'])
YIELD relevance, meanDistance
RETURN relevance, meanDistance;

// Nobody has said who meets whom at the clubs. Link the residents who share one.
CALL coterie.graph.project('clubs', 'Resident', {shared: 'MEMBER_OF'}, {replace: true})
YIELD nodeCount, edgeCount
RETURN nodeCount, edgeCount;

// Which four people is Grace likeliest to meet there, and at which clubs?
CALL coterie.rank.diverse('clubs', 'Grace Holm', 4) YIELD key
CALL coterie.graph.edges('clubs', ['Grace Holm', key]) YIELD paths
RETURN key, [path IN paths | nodes(path)[1].name] AS clubs, paths;

// Hugo's group lacked one friendship, between him and Dario. Now they become friends.
MATCH (hugo:Resident {name: 'Hugo Holm'}), (dario:Resident {name: 'Dario Birch'})
MERGE (hugo)-[friendship:FRIEND]->(dario)
RETURN type(friendship) AS added;

// Ask again. The index has followed the commit, and k has risen from 5 to 6.
CALL coterie.community.truss('town', 'Hugo Holm') YIELD k, keys, stale, nodes
RETURN k, keys, stale, nodes;

// Take that friendship back, so that the town is as the manual knows it.
MATCH (:Resident {name: 'Hugo Holm'})-[friendship:FRIEND]->(:Resident {name: 'Dario Birch'})
DELETE friendship
RETURN count(*) AS removed;

// Only the hierarchy, and what plain Cypher can browse, lag behind a change. Bring them up to date.
CALL coterie.graph.refresh('town') YIELD nodeCount, edgeCount
RETURN nodeCount, edgeCount;
