-- Temporary tables hide the real ones, which a database that was never served lacks.
CREATE TEMPORARY TABLE IF NOT EXISTS secss_secrets (outer_key VARCHAR(64), inner_key VARCHAR(64));
CREATE TEMPORARY TABLE IF NOT EXISTS secss_locks (number INTEGER, turns BIGINT);
CREATE TEMPORARY TABLE IF NOT EXISTS secss_deeds (
  deed VARCHAR(44), person VARCHAR(64), PRIMARY KEY (deed, person)
);
CREATE TEMPORARY TABLE IF NOT EXISTS secss_usage (
  account VARCHAR(44), request_key VARCHAR(44), used_at BIGINT, expires_at BIGINT,
  rows_used BIGINT, bytes_used BIGINT, PRIMARY KEY (account, request_key)
);
INSERT INTO secss_secrets VALUES ('outer', 'inner');
