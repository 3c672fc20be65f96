-- Of two gateways that migrate at once, the second fails here, and then finds the work done.
INSERT INTO secss_format (version) VALUES (2);

ALTER TABLE secss_journal ADD COLUMN tables_used TEXT NOT NULL DEFAULT '';
ALTER TABLE secss_journal ADD COLUMN rows_returned INTEGER NOT NULL DEFAULT 0;
ALTER TABLE secss_journal ADD COLUMN bytes_returned INTEGER NOT NULL DEFAULT 0;
ALTER TABLE secss_journal ADD COLUMN changes TEXT NOT NULL DEFAULT '';
ALTER TABLE secss_journal ADD COLUMN more_changes INTEGER NOT NULL DEFAULT 0;
ALTER TABLE secss_journal ADD COLUMN salt TEXT NOT NULL DEFAULT '';
ALTER TABLE secss_journal ADD COLUMN commitment TEXT NOT NULL DEFAULT '';
ALTER TABLE secss_journal ADD COLUMN leaf INTEGER;
CREATE UNIQUE INDEX IF NOT EXISTS secss_journal_leaf ON secss_journal (leaf);
CREATE INDEX IF NOT EXISTS secss_journal_identity ON secss_journal (identity, id);

CREATE TABLE IF NOT EXISTS secss_changes (
  request_key TEXT NOT NULL,
  part INTEGER NOT NULL,
  changes TEXT NOT NULL,
  PRIMARY KEY (request_key, part)
);

CREATE TABLE IF NOT EXISTS secss_tree (
  leaf INTEGER NOT NULL PRIMARY KEY,
  entry_id INTEGER NOT NULL,
  hashes BLOB NOT NULL
);

CREATE TABLE IF NOT EXISTS secss_checkpoints (
  size INTEGER NOT NULL PRIMARY KEY,
  root TEXT NOT NULL,
  sealed_at VARCHAR(24) NOT NULL,
  signature BLOB NOT NULL
);

CREATE TABLE IF NOT EXISTS secss_prunings (
  first_leaf INTEGER NOT NULL PRIMARY KEY,
  statement TEXT NOT NULL,
  signature BLOB NOT NULL
);

CREATE TABLE IF NOT EXISTS secss_acts (
  number INTEGER NOT NULL PRIMARY KEY,
  hash TEXT NOT NULL,
  serial VARCHAR(20) NOT NULL,
  in_force_from VARCHAR(24) NOT NULL,
  table_columns TEXT NOT NULL,
  content BLOB NOT NULL,
  signature BLOB NOT NULL
);
