# A Flash network. In this folder, `docker compose up -d --build` starts it.
x-node: &node
  image: "{image}"
  pull_policy: never
  command: [node, --config, /node/config.toml]
  user: "{user}"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: "{restart}"
  # The name of a node that is down is not looked up outside.
  dns: [127.0.0.1]
  dns_search: ["."]
  healthcheck:
    test: [CMD, {program}, container, health, /node]
    # Each check starts a process, which takes processor time from the nodes.
    interval: 30s
    timeout: 10s
    retries: 3
  logging:
    driver: json-file
    options:
      max-size: 10m

services:
