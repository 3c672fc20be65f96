-- A wait for a lock ends early and is tried again, so that it is told apart from slow work.
SET NAMES utf8mb4;
SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY;
SET SESSION
  sql_mode = 'STRICT_ALL_TABLES,ERROR_FOR_DIVISION_BY_ZERO,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION',
  time_zone = '+00:00',
  foreign_key_checks = 1,
  unique_checks = 1,
  check_constraint_checks = 1,
  autocommit = 1,
  completion_type = 'NO_CHAIN',
  sql_auto_is_null = 0,
  sql_safe_updates = 0,
  sql_select_limit = 18446744073709551615,
  max_recursive_iterations = 4294967295,
  group_concat_max_len = 16777216,
  max_error_count = 65535,
  sql_notes = 0,
  innodb_lock_wait_timeout = 1,
  lock_wait_timeout = 1,
  max_statement_time = {seconds}
