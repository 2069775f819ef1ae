# The pages and the HTTP API, behind Caddy with TLS. Add the machine's name to .env, such as
# PICKLINE_DOMAIN=pickline.example.com, and then:
#   docker compose -f compose.yaml -f compose.web.yaml up -d
#   docker compose -f compose.yaml -f compose.web.yaml exec web pickline link
services:
  web:
    extends: { file: compose.yaml, service: migrate }
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    restart: unless-stopped
    environment:
      PICKLINE_WEB_URL: https://${PICKLINE_DOMAIN:?set PICKLINE_DOMAIN}
      # The port is not published, so only the proxy can say that a request came over TLS.
      FORWARDED_ALLOW_IPS: "*"
    # The tokens are made at the first start, and kept here.
    volumes: ["web:/var/lib/pickline"]
    depends_on:
      migrate: { condition: service_completed_successfully }
      redis: { condition: service_healthy }

  proxy:
    image: caddy:2
    restart: unless-stopped
    environment:
      PICKLINE_DOMAIN: ${PICKLINE_DOMAIN:?set PICKLINE_DOMAIN}
      PICKLINE_SERVER: web:8000
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "proxy:/data"]
    ports: ["80:80", "443:443"]

volumes:
  web:
  proxy:
