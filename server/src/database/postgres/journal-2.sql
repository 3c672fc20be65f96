-- Of two gateways that migrate at once, the second fails here, and then finds the work done.
INSERT INTO secss_format (version) VALUES (2);

ALTER TABLE secss_journal ADD COLUMN tables_used TEXT NOT NULL DEFAULT '';
ALTER TABLE secss_journal ADD COLUMN rows_returned BIGINT NOT NULL DEFAULT 0;
ALTER TABLE secss_journal ADD COLUMN bytes_returned BIGINT NOT NULL DEFAULT 0;
ALTER TABLE secss_journal ADD COLUMN changes TEXT NOT NULL DEFAULT '';
ALTER TABLE secss_journal ADD COLUMN more_changes INTEGER NOT NULL DEFAULT 0;
ALTER TABLE secss_journal ADD COLUMN salt TEXT COLLATE "C" NOT NULL DEFAULT '';
ALTER TABLE secss_journal ADD COLUMN commitment TEXT COLLATE "C" NOT NULL DEFAULT '';
ALTER TABLE secss_journal ADD COLUMN leaf BIGINT;
CREATE UNIQUE INDEX IF NOT EXISTS secss_journal_leaf ON secss_journal (leaf);
CREATE INDEX IF NOT EXISTS secss_journal_identity ON secss_journal (identity, id);

CREATE TABLE IF NOT EXISTS secss_changes (
  request_key TEXT COLLATE "C" NOT NULL,
  part INTEGER NOT NULL,
  changes TEXT NOT NULL,
  PRIMARY KEY (request_key, part)
);

CREATE TABLE IF NOT EXISTS secss_tree (
  leaf BIGINT NOT NULL PRIMARY KEY,
  entry_id BIGINT NOT NULL,
  hashes BYTEA NOT NULL
);

CREATE TABLE IF NOT EXISTS secss_checkpoints (
  size BIGINT NOT NULL PRIMARY KEY,
  root TEXT COLLATE "C" NOT NULL,
  sealed_at VARCHAR(24) NOT NULL,
  signature BYTEA NOT NULL
);

CREATE TABLE IF NOT EXISTS secss_prunings (
  first_leaf BIGINT NOT NULL PRIMARY KEY,
  statement TEXT NOT NULL,
  signature BYTEA NOT NULL
);

CREATE TABLE IF NOT EXISTS secss_acts (
  number BIGINT NOT NULL PRIMARY KEY,
  hash TEXT COLLATE "C" NOT NULL,
  serial VARCHAR(20) NOT NULL,
  in_force_from VARCHAR(24) NOT NULL,
  table_columns TEXT NOT NULL,
  content BYTEA NOT NULL,
  signature BYTEA NOT NULL
);
