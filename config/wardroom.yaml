# wardroom's settings, each at its default. Every key is optional.
# `wardroom serve` reads ./wardroom.yaml, or the file given with --config.

api_addr: 127.0.0.1:8080

# The database and the keys. By default ~/.local/share/wardroom, or on macOS
# ~/Library/Application Support/wardroom.
# data_dir: /var/lib/wardroom

irc:
  addr: 127.0.0.1:6667
  # tls_addr: :6697
  # websocket_addr: 127.0.0.1:8067
  # The web pages that may connect by WebSocket, such as https://chat.example.com.
  websocket_origins: []
  server_name: irc.wardroom.local
  network_name: wardroom
  # true lets guests connect with no account, and gives a channel's creator +o.
  open: false
  # true refuses a line that is not UTF-8. Otherwise it is read as Latin-1.
  utf8_only: false
  # A password that every connection must send with PASS, besides its own login.
  # password: change-me

tls:
  # For irc.tls_addr. By default a self-signed pair in the data folder.
  # cert_file: /etc/wardroom/cert.pem
  # key_file: /etc/wardroom/key.pem
  # true lets IRC without TLS, and so passwords in clear, listen beyond loopback.
  allow_insecure: false

limits:
  # Posts a second for each sender, with a burst of four seconds' worth, and at least 50.
  # 0 lifts the limit.
  messages_per_second: 100
  # IRC connections from one address. 0 lifts the limit.
  connections_per_ip: 256

bridge:
  # Created at start. Quote the names: an unquoted # starts a comment.
  channels: ["#general"]

datastore:
  # By default wardroom.db in the data folder.
  # dsn: sqlite:///var/lib/wardroom/wardroom.db
