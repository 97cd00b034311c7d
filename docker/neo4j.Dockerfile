# Neo4j with the bridge jar. Build it from the repository's root.
ARG NEO4J_VERSION=5.26

FROM maven:3.9-eclipse-temurin-17 AS bridge
WORKDIR /source
COPY plugin/bridge bridge
COPY plugin/coterie/release.py release.py
RUN mvn --batch-mode --quiet -f bridge/pom.xml compile jar:jar -Dcoterie.release="$(sed -n 's/^VERSION = "\(.*\)"/\1/p' release.py)"

FROM neo4j:${NEO4J_VERSION}
COPY --from=bridge /source/bridge/target/coterie-bridge.jar /opt/coterie/
COPY docker/neo4j-start.sh /opt/coterie/
RUN chmod -R a+rX /opt/coterie
ENV EXTENSION_SCRIPT=/opt/coterie/neo4j-start.sh
