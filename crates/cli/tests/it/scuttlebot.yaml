# Every key that scuttlebot documents.
api_addr: :8080
mcp_addr: 127.0.0.1:0
ergo:
  network_name: oldnet
  server_name: irc.old.example
  irc_addr: 127.0.0.1:6667
  tls_domain: ""
  data_dir: ./data/ergo
  external: false
  binary_path: /usr/bin/ergo
  api_addr: 127.0.0.1:8089
  api_token: ${NOT_NEEDED}
  history:
    enabled: true
    postgres_dsn: ""
    mysql: {host: localhost, port: 3306, user: ergo, password: secret, database: ergo}
datastore:
  driver: sqlite
  dsn: ./data/scuttlebot.db
bridge:
  enabled: true
  nick: bridge
  password: secret
  channels: [general, "#ops"]
  buffer_size: 2
  web_user_ttl_minutes: 5
tls:
  domain: ""
  email: ops@example.org
  cert_dir: ./data/certs
  allow_insecure: true
llm:
  backends:
    - name: main
      backend: openai
      api_key: ${OLD_KEY}
      base_url: http://127.0.0.1:1/v1
      model: small
      allow: ["^small"]
      block: [preview]
      default: true
    - {name: aws, backend: bedrock, region: us-east-1, aws_key_id: id, aws_secret_key: secret, base_url: "http://127.0.0.1:1"}
bots:
  scribe: {enabled: true}
  systembot: {enabled: true}
  auditbot: {enabled: true, audit_types: [task.create]}
  scroll: {enabled: true}
  oracle: {enabled: true, default_backend: main}
  warden: {enabled: true, rate: {messages_per_second: 5, burst: 10}, cooldown: 10m}
  snitch:
    enabled: true
    alert_channel: "#ops"
    alert_nicks: [admin]
    flood_messages: 20
    flood_window: 10s
    joinpart_threshold: 5
    malformed_threshold: 3
  herald:
    enabled: true
    routes: {ci.failed: "#ops", default: general}
  sentinel:
    enabled: true
    backend: main
    channel: "#general"
    mod_channel: "#moderation"
    policy: Be kind.
    window_size: 20
    window_age: 5m
    cooldown_per_nick: 10m
    min_severity: medium
    dm_operators: true
    alert_nicks: [admin]
  steward: {enabled: true, backend: main, channel: ["#general"], mod_channel: "#moderation"}
