CREATE TABLE IF NOT EXISTS secss_journal (
  id INTEGER PRIMARY KEY,
  request_key TEXT NOT NULL UNIQUE,
  recorded_at VARCHAR(24) NOT NULL,
  identity TEXT NOT NULL,
  sql_text TEXT NOT NULL,
  signature BLOB NOT NULL,
  act_hash TEXT NOT NULL,
  writes INTEGER NOT NULL,
  code VARCHAR(32) NOT NULL,
  outcome TEXT NOT NULL,
  reply_hash TEXT NOT NULL
);

CREATE TABLE IF NOT EXISTS secss_certificates (
  identity TEXT NOT NULL PRIMARY KEY,
  pem TEXT NOT NULL
);

INSERT INTO secss_format (version) VALUES (1) ON CONFLICT DO NOTHING;
