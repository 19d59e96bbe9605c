# docker compose -f deploy/compose.yaml up --build
name: rngcore

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  rngcore:
    <<: *confined
    build: ..
    image: rngcore
    environment:
      RNGCORE_API_KEYS: ${RNGCORE_API_KEYS:-}
      RNGCORE_CORS_ORIGINS: ${RNGCORE_CORS_ORIGINS:-}
    stop_grace_period: 30s  # over RNGCORE_DRAIN_SECONDS
    deploy:
      replicas: 2
      resources:
        limits:
          memory: 2G

  proxy:
    <<: *confined
    image: nginx:1.28-alpine
    user: nginx
    tmpfs:
      - /run:mode=1777
      - /var/cache/nginx:mode=1777
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
    ports:
      - ${RNGCORE_PUBLISH:-127.0.0.1:8000}:8080
    stop_grace_period: 30s
    depends_on:
      rngcore:
        condition: service_healthy
        restart: true
