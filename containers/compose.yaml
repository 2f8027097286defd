# One switch with all that goes around it. docs/reference/deployment.md says how to start it, and what .env must hold.
name: softswitch

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}  # it rotates, and the default does not

x-sipp: &sipp
  profiles: [load]
  build: {context: .., dockerfile: containers/tools.Dockerfile, args: {PACKAGE: sip-tester}}
  init: true
  cap_drop: [ALL]
  volumes: ["../sipp_scenarios:/scenarios:ro"]

services:
  switch:
    <<: *service
    build: {context: .., dockerfile: containers/Dockerfile}
    command: serve --log-format json
    hostname: switch  # by which a new container knows the calls of the last one for its own
    init: true
    read_only: true
    cap_drop: [ALL]
    stop_grace_period: 60s  # calls.drain_seconds, then the last CDRs and the back office
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      TMPDIR: /var/lib/softswitch
    volumes:
      - ./switch:/etc/softswitch:ro
      - switch:/var/lib/softswitch
    ports:
      - ${SIP_ADDRESS:-127.0.0.1}:5060:5060/udp
      - ${SIP_ADDRESS:-127.0.0.1}:5060:5060/tcp
      - ${SIP_ADDRESS:-127.0.0.1}:20000-20099:20000-20099/udp
      - 127.0.0.1:8080:8080
    networks:
      default: {ipv4_address: 172.28.60.10}
      data: {}
    depends_on:
      redis: {condition: service_healthy}
      # Calls wait for neither of these.
      postgres: {condition: service_started}
      rtpengine: {condition: service_started}

  redis:
    <<: *service
    image: redis:7.4-alpine
    command: >-
      redis-server --appendonly yes --appendfsync always --maxmemory-policy noeviction --save ""
      --protected-mode no
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      start_period: 120s
    volumes: ["redis:/data"]
    networks: [data]

  postgres:
    <<: *service
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: softswitch
      POSTGRES_DB: softswitch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [data]

  rtpengine:
    <<: *service
    build: {context: .., dockerfile: containers/tools.Dockerfile, args: {PACKAGE: rtpengine-daemon}}
    command: >-
      rtpengine --foreground --log-stderr --log-level=4 --config-file=none --table=-1
      --interface=172.28.60.11!${SIP_ADDRESS:-127.0.0.1} --listen-ng=172.28.60.11:2223
      --port-min=30000 --port-max=30199 --delete-delay=0
    init: true
    cap_drop: [ALL]
    ports:
      - ${SIP_ADDRESS:-127.0.0.1}:30000-30199:30000-30199/udp
    networks:
      default: {ipv4_address: 172.28.60.11}

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *service
    image: grafana/grafana:12.3.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [prometheus]

  # Answers every call.
  carrier:
    <<: *sipp
    command: sipp -sf /scenarios/answer.xml -aa -nostdin -bind_local -i 172.28.60.20 -p 5060 -ci 127.0.0.1
    networks:
      default: {ipv4_address: 172.28.60.20}

  # Its calls are refused until you give it a trunk, so that it cannot reach a real carrier by accident.
  load:
    <<: *sipp
    command: >-
      sipp 172.28.60.10:5060 -sf /scenarios/trunk_call.xml -aa -nostdin -bind_local -i 172.28.60.21 -p 5060
      -ci 127.0.0.1 -key line 3617079000 -s 06301234567
      -m ${LOAD_CALLS:-3000} -r ${LOAD_RATE:-5} -d ${LOAD_CALL_MS:-6000}
    networks:
      default: {ipv4_address: 172.28.60.21}
    depends_on:
      switch: {condition: service_healthy}
      carrier: {condition: service_started}

networks:
  # SIP peers and rtpengine are known by IP address. The other containers get theirs from ip_range.
  default:
    ipam:
      config:
        - {subnet: 172.28.60.0/24, ip_range: 172.28.60.128/25}
  data:
    internal: true

volumes:
  switch: {}
  redis: {}
  postgres: {}
  prometheus: {}
  grafana: {}
