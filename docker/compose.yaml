# [ -f docker/.env ] || (umask 077; echo "COTERIE_SECRET=$(openssl rand -hex 32)" > docker/.env)
# NEO4J_PASSWORD=... docker compose -f docker/compose.yaml up
name: ${COTERIE_PROJECT:-coterie}

services:
  neo4j:
    build: {context: .., dockerfile: docker/neo4j.Dockerfile}
    # The image turns each NEO4J_* variable into a setting, so NEO4J_PASSWORD must stay out.
    environment:
      COTERIE_PASSWORD: ${NEO4J_PASSWORD:?choose a password of 8 characters or more}
      NEO4J_server_coterie_worker__address: worker:7690
      NEO4J_server_coterie_secret__file: /run/secrets/coterie
      NEO4J_server_bolt_advertised__address: 127.0.0.1:${BOLT_PORT:-7687}
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
    ports:
      - 127.0.0.1:${BOLT_PORT:-7687}:7687
      - 127.0.0.1:${HTTP_PORT:-7474}:7474
    secrets: [coterie]
    volumes: [data:/data]

  # Its port is not published: only Neo4j reaches it.
  worker:
    build: {context: .., dockerfile: docker/worker.Dockerfile}
    command: [--listen, "0.0.0.0:7690", --secret-file, /run/secrets/coterie, --memory, "${COTERIE_MEMORY:-}"]
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_PASSWORD: ${NEO4J_PASSWORD}
    secrets: [coterie]
    init: true
    restart: unless-stopped

secrets:
  coterie: {environment: COTERIE_SECRET}

volumes:
  data:
