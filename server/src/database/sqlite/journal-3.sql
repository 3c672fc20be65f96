-- Of two gateways that migrate at once, the second fails here, and then finds the work done.
INSERT INTO secss_format (version) VALUES (3);

CREATE TABLE IF NOT EXISTS secss_secrets (
  number INTEGER NOT NULL PRIMARY KEY,
  outer_key TEXT NOT NULL,
  inner_key TEXT NOT NULL
);

CREATE TABLE IF NOT EXISTS secss_usage (
  account TEXT NOT NULL,
  request_key TEXT NOT NULL,
  used_at BIGINT NOT NULL,
  expires_at BIGINT NOT NULL,
  rows_used BIGINT NOT NULL,
  bytes_used BIGINT NOT NULL,
  PRIMARY KEY (account, request_key)
);
CREATE INDEX IF NOT EXISTS secss_usage_expiry ON secss_usage (expires_at);

CREATE TABLE IF NOT EXISTS secss_deeds (
  deed TEXT NOT NULL,
  person TEXT NOT NULL,
  PRIMARY KEY (deed, person)
);

CREATE TABLE IF NOT EXISTS secss_locks (
  number INTEGER NOT NULL PRIMARY KEY,
  turns BIGINT NOT NULL
);
INSERT INTO secss_locks (number, turns)
WITH RECURSIVE numbers (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM numbers WHERE i < 255)
SELECT i, 0 FROM numbers;
