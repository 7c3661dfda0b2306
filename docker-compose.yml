services:
  quadchase:
    build: .
    # The example loads at the first start only. For an empty store, leave out these two paths and their mounts.
    command: ["serve", "/example/contexts", "/example/rules"]
    environment:
      # Without a token, the server is read-only.
      QUADCHASE_TOKEN: ${QUADCHASE_TOKEN:-}
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - data:/data
      - ./contexts:/example/contexts:ro
      - ./rules:/example/rules:ro
    restart: unless-stopped

volumes:
  data:
