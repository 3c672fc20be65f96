-- MariaDB commits each of these by itself, so each can be run again.

CREATE TABLE IF NOT EXISTS secss_secrets (
  number INTEGER NOT NULL PRIMARY KEY,
  outer_key VARCHAR(64) CHARACTER SET ascii COLLATE ascii_bin NOT NULL,
  inner_key VARCHAR(64) CHARACTER SET ascii COLLATE ascii_bin NOT NULL
) ENGINE = InnoDB CHARACTER SET utf8mb4;

CREATE TABLE IF NOT EXISTS secss_usage (
  account VARCHAR(64) CHARACTER SET ascii COLLATE ascii_bin NOT NULL,
  request_key VARCHAR(64) CHARACTER SET ascii COLLATE ascii_bin NOT NULL,
  used_at BIGINT NOT NULL,
  expires_at BIGINT NOT NULL,
  rows_used BIGINT NOT NULL,
  bytes_used BIGINT NOT NULL,
  PRIMARY KEY (account, request_key)
) ENGINE = InnoDB CHARACTER SET utf8mb4;
CREATE INDEX IF NOT EXISTS secss_usage_expiry ON secss_usage (expires_at);

CREATE TABLE IF NOT EXISTS secss_deeds (
  deed VARCHAR(64) CHARACTER SET ascii COLLATE ascii_bin NOT NULL,
  person VARCHAR(64) CHARACTER SET ascii COLLATE ascii_bin NOT NULL,
  PRIMARY KEY (deed, person)
) ENGINE = InnoDB CHARACTER SET utf8mb4;

CREATE TABLE IF NOT EXISTS secss_locks (
  number INTEGER NOT NULL PRIMARY KEY,
  turns BIGINT NOT NULL
) ENGINE = InnoDB CHARACTER SET utf8mb4;
INSERT IGNORE INTO secss_locks (number, turns)
WITH RECURSIVE numbers (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM numbers WHERE i < 255)
SELECT i, 0 FROM numbers;
INSERT INTO secss_format (version) VALUES (3);
